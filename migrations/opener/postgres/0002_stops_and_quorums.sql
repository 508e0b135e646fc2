-- This only adds, so replicas that know nothing of it keep serving.

-- +goose Up

-- The service takes this lock before any other, so the two cannot deadlock.
SET LOCAL lock_timeout = '1s';
LOCK TABLE turns IN ACCESS EXCLUSIVE MODE;

-- Logical replication refuses to update a table that has no primary key.
ALTER TABLE turns ADD COLUMN id INTEGER NOT NULL DEFAULT 1 PRIMARY KEY CHECK (id = 1);

CREATE INDEX cases_by_token ON cases (token);

-- A case that the first release filed has no row here.
CREATE TABLE filer_keys (
    case_number BIGINT PRIMARY KEY REFERENCES cases ON DELETE CASCADE,
    key_digest  BYTEA NOT NULL
);

-- What an approver last presented. An approval that the first release took has no row here.
CREATE TABLE approver_certificates (
    case_number BIGINT NOT NULL,
    approver    TEXT NOT NULL,
    path        BYTEA NOT NULL, -- DER certificates, from the approver's to its root
    -- The approver's signature on the order, if the case has one.
    chain       BYTEA,
    signed_at   BIGINT,
    signature   BYTEA,
    PRIMARY KEY (case_number, approver),
    FOREIGN KEY (case_number, approver) REFERENCES decisions ON DELETE CASCADE
);

-- A denial that may follow the same person's row in decisions.
CREATE TABLE stops (
    case_number BIGINT PRIMARY KEY REFERENCES cases ON DELETE CASCADE,
    approver    TEXT NOT NULL,
    position    BIGINT NOT NULL, -- of its log entry
    reason      TEXT NOT NULL,
    decided_at  BIGINT NOT NULL
);

-- One row for each case that a quorum opens. Such a case has two salts in
-- subjects.salt, the subject's and the vehicle's. The first release takes that
-- for damage, and so cannot open the case with a key that has been split.
CREATE TABLE orders (
    case_number BIGINT PRIMARY KEY REFERENCES cases ON DELETE CASCADE,
    order_id    BYTEA NOT NULL UNIQUE,
    position    BIGINT NOT NULL, -- of the filing entry
    served_at   BIGINT -- the filer's first fetch
);

-- What each trustee last said to an order.
CREATE TABLE answers (
    case_number BIGINT NOT NULL REFERENCES orders ON DELETE CASCADE,
    quorum_id   BYTEA NOT NULL,
    trustee     TEXT NOT NULL,
    kind        TEXT NOT NULL CHECK (kind IN ('share', 'bad_share', 'withheld')),
    share       BYTEA, -- erased once the case has ended
    reason      TEXT NOT NULL,
    answered_at BIGINT NOT NULL,
    PRIMARY KEY (case_number, quorum_id, trustee)
);
CREATE INDEX answers_with_shares ON answers (case_number) WHERE share IS NOT NULL;

-- Each trustee's latest cosignature on each log.
CREATE TABLE cosignatures (
    origin      TEXT NOT NULL,
    trustee     TEXT NOT NULL,
    public_key  BYTEA NOT NULL,
    checkpoint  BYTEA NOT NULL,
    received_at BIGINT NOT NULL,
    PRIMARY KEY (origin, trustee, public_key)
);

-- +goose StatementBegin
DO $$
DECLARE
    writer text;
BEGIN
    IF EXISTS (SELECT FROM pg_roles WHERE rolname = 'aee_opener') THEN
        GRANT SELECT, INSERT ON filer_keys, approver_certificates, stops, orders, answers, cosignatures TO aee_opener;
        GRANT UPDATE (path, chain, signed_at, signature) ON approver_certificates TO aee_opener;
        GRANT UPDATE (served_at) ON orders TO aee_opener;
        GRANT UPDATE (kind, share, reason, answered_at) ON answers TO aee_opener;
        GRANT UPDATE (checkpoint, received_at) ON cosignatures TO aee_opener;
    END IF;
    -- A serving role of another name needs the same, or its openers could file no case.
    FOR writer IN
        SELECT CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END FROM pg_class, aclexplode(relacl)
        WHERE oid = 'cases'::regclass AND privilege_type = 'INSERT'
    LOOP
        EXECUTE 'GRANT SELECT, INSERT ON filer_keys, approver_certificates, stops, orders, answers, cosignatures TO ' || writer;
        EXECUTE 'GRANT UPDATE (path, chain, signed_at, signature) ON approver_certificates TO ' || writer;
        EXECUTE 'GRANT UPDATE (served_at) ON orders TO ' || writer;
        EXECUTE 'GRANT UPDATE (kind, share, reason, answered_at) ON answers TO ' || writer;
        EXECUTE 'GRANT UPDATE (checkpoint, received_at) ON cosignatures TO ' || writer;
    END LOOP;
END
$$;
-- +goose StatementEnd
