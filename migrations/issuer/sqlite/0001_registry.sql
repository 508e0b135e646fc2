-- The Postgres schema, which explains each table, without partitions or roles.

-- +goose Up

CREATE TABLE groups (
    number   INTEGER PRIMARY KEY,
    id       BLOB NOT NULL UNIQUE,
    encoding BLOB NOT NULL
) STRICT;

CREATE TABLE vehicles (
    version       INTEGER NOT NULL,
    approved_at   INTEGER NOT NULL,
    covered_until INTEGER NOT NULL DEFAULT 0,
    generation    INTEGER NOT NULL DEFAULT 0,
    unit          INTEGER NOT NULL DEFAULT 0,
    state         TEXT    NOT NULL CHECK (state IN ('approved', 'enrolled', 'revoked')),
    id            TEXT    NOT NULL PRIMARY KEY,
    manufacturer  TEXT    NOT NULL
) STRICT;
CREATE INDEX revoked_vehicles ON vehicles (id) WHERE state = 'revoked';

CREATE TABLE history (
    version      INTEGER NOT NULL,
    acted_at     INTEGER NOT NULL,
    effective_at INTEGER NOT NULL,
    vehicle      TEXT    NOT NULL,
    action       TEXT    NOT NULL,
    actor        TEXT    NOT NULL,
    reason       TEXT    NOT NULL,
    manufacturer TEXT    NOT NULL,
    request_id   TEXT    NOT NULL,
    evidence     BLOB,
    PRIMARY KEY (vehicle, version)
) STRICT, WITHOUT ROWID;

CREATE TABLE member_keys (
    first_epoch  INTEGER NOT NULL,
    last_epoch   INTEGER NOT NULL,
    joined_at    INTEGER NOT NULL,
    group_no     INTEGER NOT NULL,
    generation   INTEGER NOT NULL,
    unit         INTEGER NOT NULL,
    vehicle      TEXT    NOT NULL,
    public_key   BLOB    NOT NULL UNIQUE,
    join_request BLOB    NOT NULL,
    device_key   BLOB    NOT NULL,
    manufacturer TEXT    NOT NULL,
    PRIMARY KEY (vehicle, group_no, generation)
) STRICT;

CREATE TABLE device_chains (
    first_epoch INTEGER NOT NULL,
    last_epoch  INTEGER NOT NULL,
    group_no    INTEGER NOT NULL,
    digest      BLOB    NOT NULL,
    chain       BLOB    NOT NULL,
    PRIMARY KEY (digest, group_no)
) STRICT;

CREATE TABLE enrolments (
    first_epoch  INTEGER NOT NULL,
    last_epoch   INTEGER NOT NULL,
    signed_at    INTEGER NOT NULL,
    signed_first INTEGER NOT NULL,
    signed_last  INTEGER NOT NULL,
    group_no     INTEGER NOT NULL,
    generation   INTEGER NOT NULL,
    vehicle      TEXT    NOT NULL,
    chain_digest BLOB    NOT NULL,
    signature    BLOB    NOT NULL,
    PRIMARY KEY (group_no, last_epoch, vehicle, first_epoch)
) STRICT;

CREATE TABLE credentials (
    epoch           INTEGER NOT NULL,
    enrolment_first INTEGER NOT NULL,
    enrolment_last  INTEGER NOT NULL,
    group_no        INTEGER NOT NULL,
    vehicle         TEXT    NOT NULL,
    locator         BLOB    NOT NULL,
    exponent        BLOB    NOT NULL,
    PRIMARY KEY (group_no, epoch, locator)
) STRICT, WITHOUT ROWID;

CREATE TABLE epochs (
    group_no   INTEGER NOT NULL REFERENCES groups,
    epoch      INTEGER NOT NULL,
    dropped_at INTEGER,
    PRIMARY KEY (group_no, epoch)
) STRICT;

CREATE TABLE holds (
    id        INTEGER PRIMARY KEY,
    group_no  INTEGER NOT NULL REFERENCES groups,
    epoch     INTEGER NOT NULL,
    reference TEXT    NOT NULL,
    acted_at  INTEGER NOT NULL,
    actor     TEXT    NOT NULL,
    reason    TEXT    NOT NULL
) STRICT;
CREATE INDEX holds_by_epoch ON holds (group_no, epoch);

CREATE TABLE hold_lifts (
    hold     INTEGER PRIMARY KEY REFERENCES holds,
    acted_at INTEGER NOT NULL,
    actor    TEXT    NOT NULL,
    reason   TEXT    NOT NULL
) STRICT;

CREATE TABLE heartbeat (
    id      INTEGER PRIMARY KEY CHECK (id = 1),
    beat_at INTEGER NOT NULL
) STRICT;
INSERT INTO heartbeat VALUES (1, 0);

CREATE VIEW registrations AS
SELECT c.group_no, c.epoch, c.locator, c.vehicle, c.exponent, k.join_request,
       d.chain AS device_chain, e.signed_at AS device_time,
       e.signed_first AS device_first_epoch, e.signed_last AS device_last_epoch,
       e.signature AS device_signature, e.last_epoch AS enrolment_last
FROM credentials c
JOIN enrolments e ON (e.last_epoch, e.group_no, e.vehicle, e.first_epoch)
                   = (c.enrolment_last, c.group_no, c.vehicle, c.enrolment_first)
JOIN member_keys k ON (k.vehicle, k.group_no, k.generation) = (e.vehicle, e.group_no, e.generation)
JOIN device_chains d ON (d.digest, d.group_no) = (e.chain_digest, e.group_no);

CREATE VIEW dropped_epochs AS
SELECT g.id AS group_id, e.epoch, e.dropped_at
FROM epochs e JOIN groups g ON g.number = e.group_no
WHERE e.dropped_at IS NOT NULL;
