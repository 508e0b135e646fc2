-- This only adds, so replicas that know nothing of it keep serving.

-- +goose Up

-- Every table has a primary key, which SQLite cannot add to one that exists.
CREATE TABLE keyed_turns (
    taken INTEGER NOT NULL,
    id    INTEGER PRIMARY KEY CHECK (id = 1)
) STRICT;
INSERT INTO keyed_turns (taken, id) SELECT taken, 1 FROM turns;
DROP TABLE turns;
ALTER TABLE keyed_turns RENAME TO turns;

CREATE INDEX cases_by_token ON cases (token);

-- A case that the first release filed has no row here.
CREATE TABLE filer_keys (
    case_number INTEGER PRIMARY KEY REFERENCES cases ON DELETE CASCADE,
    key_digest  BLOB NOT NULL
) STRICT;

-- What an approver last presented. An approval that the first release took has no row here.
CREATE TABLE approver_certificates (
    case_number INTEGER NOT NULL,
    approver    TEXT NOT NULL,
    path        BLOB NOT NULL, -- DER certificates, from the approver's to its root
    -- The approver's signature on the order, if the case has one.
    chain       BLOB,
    signed_at   INTEGER,
    signature   BLOB,
    PRIMARY KEY (case_number, approver),
    FOREIGN KEY (case_number, approver) REFERENCES decisions ON DELETE CASCADE
) STRICT;

-- A denial that may follow the same person's row in decisions.
CREATE TABLE stops (
    case_number INTEGER PRIMARY KEY REFERENCES cases ON DELETE CASCADE,
    approver    TEXT NOT NULL,
    position    INTEGER NOT NULL, -- of its log entry
    reason      TEXT NOT NULL,
    decided_at  INTEGER NOT NULL
) STRICT;

-- One row for each case that a quorum opens. Such a case has two salts in
-- subjects.salt, the subject's and the vehicle's. The first release takes that
-- for damage, and so cannot open the case with a key that has been split.
CREATE TABLE orders (
    case_number INTEGER PRIMARY KEY REFERENCES cases ON DELETE CASCADE,
    order_id    BLOB NOT NULL UNIQUE,
    position    INTEGER NOT NULL, -- of the filing entry
    served_at   INTEGER -- the filer's first fetch
) STRICT;

-- What each trustee last said to an order.
CREATE TABLE answers (
    case_number INTEGER NOT NULL REFERENCES orders ON DELETE CASCADE,
    quorum_id   BLOB NOT NULL,
    trustee     TEXT NOT NULL,
    kind        TEXT NOT NULL CHECK (kind IN ('share', 'bad_share', 'withheld')),
    share       BLOB, -- erased once the case has ended
    reason      TEXT NOT NULL,
    answered_at INTEGER NOT NULL,
    PRIMARY KEY (case_number, quorum_id, trustee)
) STRICT;
CREATE INDEX answers_with_shares ON answers (case_number) WHERE share IS NOT NULL;

-- Each trustee's latest cosignature on each log.
CREATE TABLE cosignatures (
    origin      TEXT NOT NULL,
    trustee     TEXT NOT NULL,
    public_key  BLOB NOT NULL,
    checkpoint  BLOB NOT NULL,
    received_at INTEGER NOT NULL,
    PRIMARY KEY (origin, trustee, public_key)
) STRICT;
