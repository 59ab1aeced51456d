-- The statements that give the role $1 what it lacks. $2 and $3 are App.Roles and App.Unrestricted.
WITH tenant AS (SELECT oid, quote_ident(rolname) AS name FROM pg_roles WHERE rolname = $1::text),
space AS (SELECT oid, nspname FROM pg_namespace WHERE nspname !~ '^pg_' AND nspname NOT IN ('information_schema', 'rehome')),
relation AS (
    SELECT c.oid, c.relkind, c.relrowsecurity, format('%I.%I', s.nspname, c.relname) AS name
    FROM pg_class c JOIN space s ON s.oid = c.relnamespace
    WHERE pg_has_role(c.relowner, 'USAGE')
      AND NOT EXISTS (SELECT FROM pg_depend d WHERE d.classid = 'pg_class'::regclass AND d.objid = c.oid AND d.deptype = 'e')
)
SELECT format('GRANT USAGE ON SCHEMA %I TO %s', s.nspname, t.name) FROM space s, tenant t
WHERE NOT has_schema_privilege(t.oid, s.oid, 'USAGE')
UNION ALL
SELECT format('GRANT SELECT, INSERT, UPDATE, DELETE, TRUNCATE ON %s TO %s', r.name, t.name) FROM relation r, tenant t
WHERE r.relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT has_table_privilege(t.oid, r.oid, 'TRUNCATE')
UNION ALL
SELECT format('GRANT USAGE, SELECT ON SEQUENCE %s TO %s', r.name, t.name) FROM relation r, tenant t WHERE r.relkind = 'S'
UNION ALL
SELECT format('GRANT EXECUTE ON ROUTINE %s TO %s', p.oid::regprocedure, t.name)
FROM pg_proc p JOIN space s ON s.oid = p.pronamespace, tenant t
WHERE pg_has_role(p.proowner, 'USAGE') AND NOT has_function_privilege(t.oid, p.oid, 'EXECUTE')
  AND (SELECT bool_or(a.grantee::regrole::text = ANY (SELECT quote_ident(x) FROM unnest($2::text[]) x)) FROM aclexplode(p.proacl) a)
UNION ALL
SELECT format('ALTER DEFAULT PRIVILEGES GRANT %s TO %s', what, t.name)
FROM tenant t, unnest(ARRAY['SELECT, INSERT, UPDATE, DELETE, TRUNCATE ON TABLES', 'USAGE, SELECT ON SEQUENCES', 'USAGE ON SCHEMAS']) what
UNION ALL
-- The policies that name the app's role must bind this one too.
SELECT format('ALTER POLICY %I ON %s TO %s, %s', p.polname, r.name, array_to_string(p.polroles::regrole[], ', '), t.name)
FROM pg_policy p JOIN relation r ON r.oid = p.polrelid, tenant t
WHERE t.oid <> ALL (p.polroles) AND p.polroles && array(SELECT oid FROM pg_roles WHERE rolname = ANY ($2::text[]))
UNION ALL
SELECT format('CREATE POLICY rehome_unrestricted ON %s TO %s USING (true)', r.name, t.name) FROM relation r, tenant t
WHERE r.relrowsecurity AND r.name = ANY ($3::text[])
  AND NOT EXISTS (SELECT FROM pg_policy p WHERE p.polrelid = r.oid AND p.polname = 'rehome_unrestricted')
