-- The issuer's roles and schema. Run this as an administrator in the issuer's database,
-- before `aee-issuer migrate`, which grants each role its rights on the tables.
-- It can be run again. Set the passwords afterwards, with psql's \password.
--
--   aee_issuer_owner     migrates, and runs retention
--   aee_issuer           serves; it can delete nothing and change no history
--   aee_registry_reader  is the opener's; it reads registrations and writes nothing

DO $$
DECLARE
    role_name text;
    setting   text;
BEGIN
    FOREACH role_name IN ARRAY ARRAY['aee_issuer_owner', 'aee_issuer', 'aee_registry_reader'] LOOP
        IF NOT EXISTS (SELECT FROM pg_roles WHERE rolname = role_name) THEN
            EXECUTE format('CREATE ROLE %I LOGIN', role_name);
        END IF;
        EXECUTE format('GRANT CONNECT ON DATABASE %I TO %I', current_database(), role_name);
        -- On the role, since a pooler such as PgBouncer does not pass it on from a URL.
        EXECUTE format('ALTER ROLE %I IN DATABASE %I SET search_path = issuer', role_name, current_database());
    END LOOP;
    -- A replica that vanishes in mid-transaction must not keep its locks for hours.
    FOREACH setting IN ARRAY ARRAY[
        'idle_in_transaction_session_timeout = 10000', 'tcp_user_timeout = 30000',
        'tcp_keepalives_idle = 15', 'tcp_keepalives_interval = 5'
    ] LOOP
        EXECUTE format('ALTER ROLE aee_issuer IN DATABASE %I SET %s', current_database(), setting);
    END LOOP;
END
$$;

GRANT aee_issuer_owner TO CURRENT_USER; -- a hosted Postgres's administrator is no superuser
CREATE SCHEMA IF NOT EXISTS issuer AUTHORIZATION aee_issuer_owner;
GRANT USAGE ON SCHEMA issuer TO aee_issuer, aee_registry_reader;
