-- Times are Unix seconds. People are written DOMAIN/NAME.

-- +goose Up

-- One row, which every transaction updates first. See store.turn.
CREATE TABLE turns (
    taken INTEGER NOT NULL
) STRICT;
INSERT INTO turns (taken) VALUES (0);

-- The log with the highest number is the current one; the others were rolled back.
CREATE TABLE logs (
    number INTEGER PRIMARY KEY,
    origin TEXT NOT NULL UNIQUE
) STRICT;

CREATE TABLE log_entries (
    log      INTEGER NOT NULL REFERENCES logs,
    position INTEGER NOT NULL,
    entry    BLOB NOT NULL,
    PRIMARY KEY (log, position)
) STRICT;

-- The nodes of each Merkle tree, by tlog's stored hash index.
CREATE TABLE log_hashes (
    log      INTEGER NOT NULL REFERENCES logs,
    position INTEGER NOT NULL,
    hash     BLOB NOT NULL,
    PRIMARY KEY (log, position)
) STRICT;

CREATE TABLE cases (
    number           INTEGER PRIMARY KEY, -- in order of filing
    id               TEXT NOT NULL UNIQUE,
    log              INTEGER NOT NULL REFERENCES logs,
    fingerprint      BLOB NOT NULL, -- of the request, to recognise a repeat
    filer            TEXT NOT NULL,
    warrant          TEXT NOT NULL,
    reason           TEXT NOT NULL,
    filed_at         INTEGER NOT NULL,
    expires_at       INTEGER NOT NULL,
    approvals_needed INTEGER NOT NULL CHECK (approvals_needed > 0),
    group_id         BLOB NOT NULL,
    epoch            INTEGER NOT NULL,
    event            BLOB NOT NULL,
    token            BLOB NOT NULL,
    event_messages   INTEGER NOT NULL,
    -- A pending or approved case has also lapsed once expires_at has passed.
    state            TEXT NOT NULL CHECK (state IN ('pending', 'approved', 'released', 'denied', 'withdrawn', 'lapsed')),
    failure          TEXT NOT NULL DEFAULT '',
    UNIQUE (log, fingerprint)
) STRICT;
CREATE INDEX cases_by_expiry ON cases (expires_at);
CREATE INDEX cases_by_filer ON cases (filer, number);

-- The bulky and secret part of a case, which listings never read.
CREATE TABLE subjects (
    case_number    INTEGER PRIMARY KEY REFERENCES cases,
    salt           BLOB NOT NULL,
    message        BLOB NOT NULL,
    signature      BLOB NOT NULL,
    event_messages BLOB NOT NULL -- JSON
) STRICT;

CREATE TABLE decisions (
    case_number INTEGER NOT NULL REFERENCES cases,
    approver    TEXT NOT NULL,
    position    INTEGER NOT NULL, -- of its log entry
    approved    INTEGER NOT NULL,
    reason      TEXT NOT NULL,
    decided_at  INTEGER NOT NULL,
    PRIMARY KEY (case_number, approver)
) STRICT;

-- The only table that names a vehicle.
CREATE TABLE releases (
    case_number INTEGER PRIMARY KEY REFERENCES cases,
    evidence    BLOB NOT NULL
) STRICT;
