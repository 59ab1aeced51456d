-- See App. $1 is the role's name; one that the server does not know is taken to be this session's.
WITH app AS (
    SELECT oid, rolsuper OR rolbypassrls AS bypasses FROM pg_roles
    WHERE rolname IN ($1::text, current_user) ORDER BY rolname = $1::text DESC LIMIT 1
), setting AS (
    SELECT s.setrole, s.setdatabase, entry
    FROM pg_db_role_setting s, unnest(s.setconfig) entry
    WHERE s.setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database()))
      AND split_part(entry, '=', 1) NOT IN ('role', 'session_authorization', 'default_transaction_read_only', 'default_tablespace', 'temp_tablespaces')
)
SELECT array(SELECT r.rolname::text FROM pg_roles r WHERE NOT app.bypasses AND pg_has_role(app.oid, r.oid, 'USAGE')),
       array(SELECT format('%I.%I', n.nspname, c.relname) FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
             WHERE c.relrowsecurity AND (app.bypasses OR (NOT c.relforcerowsecurity AND pg_has_role(app.oid, c.relowner, 'USAGE')))),
       array(SELECT entry FROM setting WHERE setrole = 0 AND setdatabase <> 0),
       array(SELECT entry FROM setting WHERE setrole = app.oid ORDER BY setdatabase)
FROM app
