-- The sample app's schema. Like most real ones it was not made for moving: ids come from
-- sequences, primary keys leave the tenant out, and two tables have no tenant column.

-- +goose Up
CREATE TABLE currency (
    code text PRIMARY KEY,
    name text NOT NULL
);
INSERT INTO currency VALUES ('EUR', 'Euro'), ('USD', 'US dollar'), ('CNY', 'Renminbi');

CREATE TABLE enterprise (
    id   text PRIMARY KEY,
    name text NOT NULL
);

CREATE TABLE customer (
    id            bigserial PRIMARY KEY,
    enterprise_id text NOT NULL REFERENCES enterprise,
    name          text NOT NULL,
    UNIQUE (enterprise_id, name)
);

CREATE TABLE invoice (
    id            bigserial PRIMARY KEY,
    enterprise_id text NOT NULL REFERENCES enterprise,
    customer_id   bigint NOT NULL REFERENCES customer,
    reference     text NOT NULL,
    currency      text NOT NULL REFERENCES currency,
    total_cents   bigint NOT NULL,
    issued_at     timestamptz NOT NULL DEFAULT now(),
    paid_at       timestamptz,
    UNIQUE (enterprise_id, reference)
);
CREATE INDEX ON invoice (enterprise_id, issued_at);
CREATE INDEX ON invoice (customer_id);

CREATE TABLE invoice_line (
    id          bigserial PRIMARY KEY,
    invoice_id  bigint NOT NULL REFERENCES invoice ON DELETE CASCADE,
    description text NOT NULL,
    quantity    integer NOT NULL CHECK (quantity > 0),
    price_cents integer NOT NULL CHECK (price_cents >= 0)
);
CREATE INDEX ON invoice_line (invoice_id);

CREATE TABLE attachment (
    id         bigserial PRIMARY KEY,
    invoice_id bigint NOT NULL REFERENCES invoice ON DELETE CASCADE,
    name       text NOT NULL,
    size       bigint NOT NULL,
    UNIQUE (invoice_id, name)
);
