-- Issuers of the first release go on serving during and after this, so it only
-- adds, rewrites no table, and holds no lock while it builds an index. Each step
-- can be run again, since an interrupted run starts from the top.

-- +goose NO TRANSACTION
-- +goose Up

-- +goose StatementBegin
DO $migration$
DECLARE
    writer text;
BEGIN
    SET LOCAL lock_timeout = '1s'; -- calls queue behind a change that waits

    -- Entries are followed in the order of their numbers. Those that are there
    -- already share the number 0, and are told apart by their times.
    ALTER TABLE history
        ADD COLUMN IF NOT EXISTS entry_no   bigint NOT NULL DEFAULT 0,
        ADD COLUMN IF NOT EXISTS applied_by text   NOT NULL DEFAULT '';
    CREATE SEQUENCE IF NOT EXISTS history_entry_no OWNED BY history.entry_no;
    ALTER TABLE history ALTER COLUMN entry_no SET DEFAULT nextval('history_entry_no');

    -- Transactions do not commit in the order of their numbers. So each shares a
    -- lock from before it draws one until it ends. A reader that gets the lock to
    -- itself knows that no number below the highest can still appear.
    CREATE OR REPLACE FUNCTION share_history_lock() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN
        PERFORM pg_catalog.pg_advisory_xact_lock_shared(TG_RELID::bigint);
        RETURN NULL;
    END
    $$;
    CREATE OR REPLACE TRIGGER share_history_lock BEFORE INSERT ON history
        FOR EACH STATEMENT EXECUTE FUNCTION share_history_lock();

    -- A partition of credentials gets a primary key, which replication tools ask
    -- of every table. The exponent is a function of the member key and the epoch.
    -- This package's keyPartitions does the same for the partitions that exist.
    CREATE OR REPLACE FUNCTION add_epoch(new_group integer, new_epoch bigint) RETURNS void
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
        EXECUTE format('CREATE TABLE %I (LIKE credentials, PRIMARY KEY (vehicle, exponent), EXCLUDE USING hash (locator WITH =))',
                       'credentials_' || suffix);
        EXECUTE format('ALTER TABLE credentials ATTACH PARTITION %I FOR VALUES %s', 'credentials_' || suffix, bounds);
    END
    $$;
    EXECUTE format('ALTER FUNCTION add_epoch SET search_path = %I, pg_temp', current_schema());

    IF EXISTS (SELECT FROM pg_roles WHERE rolname = 'aee_issuer') THEN
        GRANT USAGE ON SEQUENCE history_entry_no TO aee_issuer;
        GRANT UPDATE (approved_at) ON vehicles TO aee_issuer; -- 0 while an ID is barred
    END IF;
    -- A serving role of another name needs the same, or its issuers could add no further entry.
    FOR writer IN
        SELECT CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END FROM pg_class, aclexplode(relacl)
        WHERE oid = 'history'::regclass AND privilege_type = 'INSERT'
    LOOP
        EXECUTE 'GRANT USAGE ON SEQUENCE history_entry_no TO ' || writer;
        EXECUTE 'GRANT UPDATE (approved_at) ON vehicles TO ' || writer;
    END LOOP;

    -- The common name of the root that vouched, where the issuer recorded it.
    -- Enrolments wait for this lock alone, so it comes last. That is also the
    -- order in which a relayed enrolment takes the two tables.
    ALTER TABLE member_keys ADD COLUMN IF NOT EXISTS root_name text NOT NULL DEFAULT '';
END
$migration$;
-- +goose StatementEnd

-- An interrupted build leaves an invalid index, so each is dropped first.
DROP INDEX CONCURRENTLY IF EXISTS history_in_order;
CREATE INDEX CONCURRENTLY history_in_order ON history (entry_no, acted_at, vehicle, version);

DROP INDEX CONCURRENTLY IF EXISTS history_by_time;
CREATE INDEX CONCURRENTLY history_by_time ON history (acted_at);

DROP INDEX CONCURRENTLY IF EXISTS revocations_by_time;
CREATE INDEX CONCURRENTLY revocations_by_time ON history (acted_at, vehicle) WHERE action IN ('revoke', 'withdraw', 'bar');

DROP INDEX CONCURRENTLY IF EXISTS vehicles_by_approval;
CREATE INDEX CONCURRENTLY vehicles_by_approval ON vehicles (approved_at, id);

DROP INDEX CONCURRENTLY IF EXISTS vehicles_by_ending;
CREATE INDEX CONCURRENTLY vehicles_by_ending ON vehicles (reverse(right(id, 8)), id);

-- Being partial, these two have no statistics that could steer a search off their order.
DROP INDEX CONCURRENTLY IF EXISTS vehicles_by_manufacturer;
CREATE INDEX CONCURRENTLY vehicles_by_manufacturer ON vehicles (lower(manufacturer), id) WHERE manufacturer <> '';

DROP INDEX CONCURRENTLY IF EXISTS member_keys_by_manufacturer;
CREATE INDEX CONCURRENTLY member_keys_by_manufacturer ON member_keys (lower(manufacturer), vehicle) WHERE manufacturer <> '';
