-- +goose Up

-- What a tenant is found by, in lower case. Without an extension no index finds a part of a text,
-- so a search reads this one narrow table, and joins only the tenants that match.
CREATE TABLE tenant_search (
    enterprise_id text PRIMARY KEY REFERENCES enterprise ON DELETE CASCADE,
    names         text NOT NULL,
    domains       text NOT NULL DEFAULT ''
);

CREATE FUNCTION search_names(e enterprise) RETURNS text LANGUAGE sql STABLE
RETURN lower(concat_ws(E'\n', e.name, e.id, e.key));

CREATE FUNCTION search_domains(r tenant_runtime) RETURNS text LANGUAGE sql STABLE
RETURN lower(concat_ws(E'\n', r.primary_domain, nullif(r.custom_domains, '[]')::text));

INSERT INTO tenant_search SELECT e.id, search_names(e), search_domains(r) FROM enterprise e JOIN tenant_runtime r ON r.enterprise_id = e.id;

-- +goose StatementBegin
CREATE FUNCTION enterprise_searchable() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO tenant_search (enterprise_id, names) VALUES (NEW.id, search_names(NEW))
    ON CONFLICT (enterprise_id) DO UPDATE SET names = excluded.names;
    RETURN NULL;
END $$;

CREATE FUNCTION tenant_runtime_searchable() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    UPDATE tenant_search SET domains = search_domains(NEW) WHERE enterprise_id = NEW.enterprise_id;
    RETURN NULL;
END $$;
-- +goose StatementEnd

CREATE TRIGGER searchable AFTER INSERT OR UPDATE ON enterprise FOR EACH ROW EXECUTE FUNCTION enterprise_searchable();
CREATE TRIGGER searchable AFTER INSERT OR UPDATE OF primary_domain, custom_domains ON tenant_runtime
    FOR EACH ROW EXECUTE FUNCTION tenant_runtime_searchable();

-- +goose Down
DROP FUNCTION enterprise_searchable, tenant_runtime_searchable, search_names, search_domains CASCADE;
DROP TABLE tenant_search;
