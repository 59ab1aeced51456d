-- A reference that exists already changes nothing, so a request may be sent twice.
WITH buyer AS (
    INSERT INTO customer (enterprise_id, name) VALUES (@tenant, @customer)
    ON CONFLICT (enterprise_id, name) DO UPDATE SET name = excluded.name
    RETURNING id
), line AS (
    SELECT * FROM jsonb_to_recordset(@lines) AS l (description text, quantity integer, price_cents integer)
), issued AS (
    INSERT INTO invoice (enterprise_id, customer_id, reference, currency, total_cents)
    SELECT @tenant, buyer.id, @reference, @currency, (SELECT sum(quantity::bigint * price_cents) FROM line)
    FROM buyer
    ON CONFLICT (enterprise_id, reference) DO NOTHING
    RETURNING id
)
INSERT INTO invoice_line (invoice_id, description, quantity, price_cents)
SELECT issued.id, line.* FROM issued, line
