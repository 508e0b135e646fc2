-- The opener's roles and schema. Run this in the opener's database before the
-- first `aee-opener migrate`, as a role that may create roles and schemas.
-- Running it again changes nothing. It sets no passwords.
--
--   aee_opener_owner  owns the schema; only `aee-opener migrate` logs in as it
--   aee_opener        serves; each migration grants it what it needs

DO $$
DECLARE
    role_name text;
    setting   text;
BEGIN
    FOREACH role_name IN ARRAY ARRAY['aee_opener_owner', 'aee_opener'] LOOP
        IF NOT EXISTS (SELECT FROM pg_roles WHERE rolname = role_name) THEN
            EXECUTE format('CREATE ROLE %I LOGIN', role_name);
        END IF;
        -- On the role, because a pooler drops a search_path given in the URL.
        EXECUTE format('ALTER ROLE %I IN DATABASE %I SET search_path = opener', role_name, current_database());
        EXECUTE format('GRANT CONNECT ON DATABASE %I TO %I', current_database(), role_name);
    END LOOP;
    -- A replica that vanishes during its turn must not hold up the others,
    -- whether it stops between two statements or in the middle of one.
    FOREACH setting IN ARRAY ARRAY[
        'idle_in_transaction_session_timeout = 10000',
        'tcp_keepalives_idle = 15', 'tcp_keepalives_interval = 5', 'tcp_user_timeout = 30000'
    ] LOOP
        EXECUTE format('ALTER ROLE aee_opener IN DATABASE %I SET %s', current_database(), setting);
    END LOOP;
END
$$;

-- Short of a superuser, only a member of a role can give it a schema.
GRANT aee_opener_owner TO CURRENT_USER;
CREATE SCHEMA IF NOT EXISTS opener AUTHORIZATION aee_opener_owner;
GRANT USAGE ON SCHEMA opener TO aee_opener;
