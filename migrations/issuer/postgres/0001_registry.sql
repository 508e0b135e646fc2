-- Times are Unix seconds on the issuer's clock. The large tables have no foreign
-- keys: those would lock one row of groups on every enrolment.

-- +goose Up

-- Other tables name a group by its number, which saves 29 bytes a row.
CREATE TABLE groups (
    number   integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    id       bytea NOT NULL UNIQUE,
    encoding bytea NOT NULL
);

-- Every write for a vehicle first advances its version, and sets it to NULL if
-- it has moved since it was read. The constraint then fails the loser of a race.
CREATE TABLE vehicles (
    version       bigint  NOT NULL,
    approved_at   bigint  NOT NULL,
    covered_until bigint  NOT NULL DEFAULT 0, -- the end of its last credential
    generation    integer NOT NULL DEFAULT 0, -- replacements of either kind
    unit          integer NOT NULL DEFAULT 0, -- replacements of the unit
    state         text    NOT NULL CHECK (state IN ('approved', 'enrolled', 'revoked')),
    id            text    COLLATE "C" PRIMARY KEY,
    manufacturer  text    NOT NULL
) WITH (fillfactor = 90);
CREATE INDEX revoked_vehicles ON vehicles (id) WHERE state = 'revoked';

CREATE TABLE history (
    version      bigint NOT NULL,
    acted_at     bigint NOT NULL,
    effective_at bigint NOT NULL,
    vehicle      text   COLLATE "C" NOT NULL,
    action       text   NOT NULL,
    actor        text   NOT NULL,
    reason       text   NOT NULL,
    manufacturer text   NOT NULL,
    request_id   text   NOT NULL,
    evidence     bytea, -- its SHA-256
    PRIMARY KEY (vehicle, version)
);

-- A key is retired once its vehicle has moved on to a later generation. Rows
-- outlive retention, since a key belongs to one vehicle for ever.
CREATE TABLE member_keys (
    first_epoch  bigint  NOT NULL,
    last_epoch   bigint  NOT NULL,
    joined_at    bigint  NOT NULL,
    group_no     integer NOT NULL,
    generation   integer NOT NULL,
    unit         integer NOT NULL,
    vehicle      text    COLLATE "C" NOT NULL,
    public_key   bytea   NOT NULL,
    join_request bytea   NOT NULL,
    device_key   bytea   NOT NULL, -- its SHA-256
    manufacturer text    NOT NULL,
    PRIMARY KEY (vehicle, group_no, generation),
    EXCLUDE USING hash (public_key WITH =)
) WITH (fillfactor = 90);

-- A chain is kept once per group, for as long as any epoch that it served.
CREATE TABLE device_chains (
    first_epoch bigint  NOT NULL,
    last_epoch  bigint  NOT NULL,
    group_no    integer NOT NULL,
    digest      bytea   NOT NULL,
    chain       bytea   NOT NULL, -- DER certificates back to back, leaf first
    PRIMARY KEY (digest, group_no)
) WITH (fillfactor = 90);

-- One row for each call that issued a run of epochs, filed under the last of them.
CREATE TABLE enrolments (
    first_epoch  bigint  NOT NULL,
    last_epoch   bigint  NOT NULL,
    signed_at    bigint  NOT NULL,
    signed_first bigint  NOT NULL,
    signed_last  bigint  NOT NULL,
    group_no     integer NOT NULL,
    generation   integer NOT NULL,
    vehicle      text    COLLATE "C" NOT NULL,
    chain_digest bytea   NOT NULL,
    signature    bytea   NOT NULL
) PARTITION BY RANGE (last_epoch, group_no);

CREATE TABLE credentials (
    epoch           bigint  NOT NULL,
    enrolment_first bigint  NOT NULL,
    enrolment_last  bigint  NOT NULL,
    group_no        integer NOT NULL,
    vehicle         text    COLLATE "C" NOT NULL,
    locator         bytea   NOT NULL, -- A
    exponent        bytea   NOT NULL  -- x
) PARTITION BY RANGE (epoch, group_no);

-- The epochs that have partitions, or had them until retention.
CREATE TABLE epochs (
    group_no   integer NOT NULL REFERENCES groups,
    epoch      bigint  NOT NULL CHECK (epoch BETWEEN 0 AND 4294967295),
    dropped_at bigint,
    PRIMARY KEY (group_no, epoch)
);

-- A hold stands until it has a row in hold_lifts, so neither table is ever updated.
CREATE TABLE holds (
    id        bigint  GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    group_no  integer NOT NULL REFERENCES groups,
    epoch     bigint  NOT NULL,
    reference text    NOT NULL,
    acted_at  bigint  NOT NULL,
    actor     text    NOT NULL,
    reason    text    NOT NULL
);
CREATE INDEX holds_by_epoch ON holds (group_no, epoch);

CREATE TABLE hold_lifts (
    hold     bigint PRIMARY KEY REFERENCES holds,
    acted_at bigint NOT NULL,
    actor    text   NOT NULL,
    reason   text   NOT NULL
);

-- A replica that shows a heartbeat has everything that was committed before it.
CREATE TABLE heartbeat (
    id      integer PRIMARY KEY CHECK (id = 1),
    beat_at bigint  NOT NULL
);
INSERT INTO heartbeat VALUES (1, 0);

-- What the opener reads, by the query in this package's Lookup.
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

-- add_epoch lets the serving role make an epoch's partitions, and nothing else
-- that takes the owner's rights. Attaching a ready table blocks no enrolment.
-- +goose StatementBegin
CREATE FUNCTION add_epoch(new_group integer, new_epoch bigint) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER AS $$
DECLARE
    suffix text := format('%s_%s', new_group, new_epoch);
    bounds text := format('FROM (%1$s, %2$s) TO (%1$s, %3$s)', new_epoch, new_group, new_group + 1);
BEGIN
    INSERT INTO epochs (group_no, epoch) VALUES (new_group, new_epoch) ON CONFLICT DO NOTHING;
    IF NOT FOUND THEN
        RETURN;
    END IF;
    EXECUTE format('CREATE TABLE %I (LIKE enrolments, PRIMARY KEY (vehicle, first_epoch))', 'enrolments_' || suffix);
    EXECUTE format('ALTER TABLE enrolments ATTACH PARTITION %I FOR VALUES %s', 'enrolments_' || suffix, bounds);
    -- A hash index cannot be UNIQUE, and the parent cannot take an exclusion constraint.
    EXECUTE format('CREATE TABLE %I (LIKE credentials, EXCLUDE USING hash (locator WITH =))', 'credentials_' || suffix);
    EXECUTE format('ALTER TABLE credentials ATTACH PARTITION %I FOR VALUES %s', 'credentials_' || suffix, bounds);
END
$$;
-- +goose StatementEnd
REVOKE ALL ON FUNCTION add_epoch FROM PUBLIC;

-- The roles come from roles.sql. A database that is used under one role has none.
-- +goose StatementBegin
DO $$
BEGIN
    -- With pg_temp last, a caller's temporary table cannot stand in for one of ours.
    EXECUTE format('ALTER FUNCTION add_epoch SET search_path = %I, pg_temp', current_schema());

    IF EXISTS (SELECT FROM pg_roles WHERE rolname = 'aee_issuer') THEN
        GRANT SELECT, INSERT ON groups, vehicles, history, member_keys, device_chains, holds, hold_lifts TO aee_issuer;
        GRANT INSERT ON enrolments, credentials TO aee_issuer;
        GRANT SELECT ON epochs, heartbeat, issuer_schema_version TO aee_issuer;
        GRANT UPDATE (version, covered_until, generation, unit, state, manufacturer) ON vehicles TO aee_issuer;
        GRANT UPDATE (first_epoch, last_epoch) ON member_keys, device_chains TO aee_issuer;
        GRANT UPDATE (beat_at) ON heartbeat TO aee_issuer;
        GRANT EXECUTE ON FUNCTION add_epoch TO aee_issuer;
    END IF;
    IF EXISTS (SELECT FROM pg_roles WHERE rolname = 'aee_registry_reader') THEN
        GRANT SELECT ON groups, registrations, dropped_epochs, heartbeat, issuer_schema_version TO aee_registry_reader;
    END IF;
END
$$;
-- +goose StatementEnd
