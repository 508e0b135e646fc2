-- Times are Unix seconds. People are written DOMAIN/NAME.

-- +goose Up

-- One row, which every transaction updates first. See store.turn.
CREATE TABLE turns (
    taken BIGINT NOT NULL
);
INSERT INTO turns (taken) VALUES (0);

-- The log with the highest number is the current one; the others were rolled back.
CREATE TABLE logs (
    number INTEGER PRIMARY KEY,
    origin TEXT NOT NULL UNIQUE
);

CREATE TABLE log_entries (
    log      INTEGER NOT NULL REFERENCES logs,
    position BIGINT NOT NULL,
    entry    BYTEA NOT NULL,
    PRIMARY KEY (log, position)
);

-- The nodes of each Merkle tree, by tlog's stored hash index.
CREATE TABLE log_hashes (
    log      INTEGER NOT NULL REFERENCES logs,
    position BIGINT NOT NULL,
    hash     BYTEA NOT NULL,
    PRIMARY KEY (log, position)
);

CREATE TABLE cases (
    number           BIGINT PRIMARY KEY, -- in order of filing
    id               TEXT NOT NULL UNIQUE,
    log              INTEGER NOT NULL REFERENCES logs,
    fingerprint      BYTEA NOT NULL, -- of the request, to recognise a repeat
    filer            TEXT NOT NULL,
    warrant          TEXT NOT NULL,
    reason           TEXT NOT NULL,
    filed_at         BIGINT NOT NULL,
    expires_at       BIGINT NOT NULL,
    approvals_needed INTEGER NOT NULL CHECK (approvals_needed > 0),
    group_id         BYTEA NOT NULL,
    epoch            BIGINT NOT NULL,
    event            BYTEA NOT NULL,
    token            BYTEA NOT NULL,
    event_messages   INTEGER NOT NULL,
    -- A pending or approved case has also lapsed once expires_at has passed.
    state            TEXT NOT NULL CHECK (state IN ('pending', 'approved', 'released', 'denied', 'withdrawn', 'lapsed')),
    failure          TEXT NOT NULL DEFAULT '',
    UNIQUE (log, fingerprint)
);
CREATE INDEX cases_by_expiry ON cases (expires_at);
CREATE INDEX cases_by_filer ON cases (filer, number);

-- The bulky and secret part of a case, which listings never read.
CREATE TABLE subjects (
    case_number    BIGINT PRIMARY KEY REFERENCES cases,
    salt           BYTEA NOT NULL,
    message        BYTEA NOT NULL,
    signature      BYTEA NOT NULL,
    event_messages BYTEA NOT NULL -- JSON
);

CREATE TABLE decisions (
    case_number BIGINT NOT NULL REFERENCES cases,
    approver    TEXT NOT NULL,
    position    BIGINT NOT NULL, -- of its log entry
    approved    BOOLEAN NOT NULL,
    reason      TEXT NOT NULL,
    decided_at  BIGINT NOT NULL,
    PRIMARY KEY (case_number, approver)
);

-- The only table that names a vehicle.
CREATE TABLE releases (
    case_number BIGINT PRIMARY KEY REFERENCES cases,
    evidence    BYTEA NOT NULL
);

-- The serving role of roles.sql can add records and move a case on. It can
-- neither change nor delete a record.
-- +goose StatementBegin
DO $$
BEGIN
    IF EXISTS (SELECT FROM pg_roles WHERE rolname = 'aee_opener') THEN
        GRANT SELECT ON opener_schema_version TO aee_opener;
        GRANT SELECT, UPDATE ON turns TO aee_opener;
        GRANT SELECT, INSERT ON logs, log_entries, log_hashes, cases, subjects, decisions, releases TO aee_opener;
        GRANT UPDATE (state, failure) ON cases TO aee_opener;
    END IF;
END
$$;
-- +goose StatementEnd
