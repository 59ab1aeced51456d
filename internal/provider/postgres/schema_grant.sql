-- The statements that settle who may do what in the schema $4, whose role is $1. $2 and $3 are App.Roles and App.Unrestricted.
WITH tenant AS (SELECT oid, quote_ident(rolname) AS name FROM pg_roles WHERE rolname = $1::text),
relation AS (
    SELECT c.oid, c.relrowsecurity, format('%I.%I', n.nspname, c.relname) AS name, format('public.%I', c.relname) AS shared_name
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE n.nspname = $4::text
)
-- Whatever a migration granted on tables is of no use without the schema.
SELECT DISTINCT format('REVOKE ALL ON SCHEMA %I FROM %s', n.nspname, CASE a.grantee WHEN 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END)
FROM pg_namespace n, aclexplode(n.nspacl) a, tenant t
WHERE n.nspname = $4::text AND a.grantee NOT IN (n.nspowner, t.oid)
UNION ALL
SELECT format('ALTER POLICY %I ON %s TO %s, %s', p.polname, r.name, array_to_string(p.polroles::regrole[], ', '), t.name)
FROM pg_policy p JOIN relation r ON r.oid = p.polrelid, tenant t
WHERE t.oid <> ALL (p.polroles) AND p.polroles && array(SELECT oid FROM pg_roles WHERE rolname = ANY ($2::text[]))
UNION ALL
SELECT format('CREATE POLICY rehome_unrestricted ON %s TO %s USING (true)', r.name, t.name) FROM relation r, tenant t
WHERE r.relrowsecurity AND r.shared_name = ANY ($3::text[])
  AND NOT EXISTS (SELECT FROM pg_policy p WHERE p.polrelid = r.oid AND p.polname = 'rehome_unrestricted')
