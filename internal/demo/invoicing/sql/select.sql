SELECT i.reference, c.name, i.currency, i.total_cents, i.issued_at, i.paid_at
FROM invoice i
JOIN customer c ON c.id = i.customer_id
WHERE i.enterprise_id = $1
