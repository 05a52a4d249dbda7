-- Adds :rows finished keys and as many payments, as copies of the first call's under other names. They are spread over the last day.
INSERT INTO tollbridge_records
SELECT substr(r.id, 1, 1) || sha256(n::text::bytea), r.space, r.expires - n::bigint * 80000000 / :rows, NULL, r.value
FROM (SELECT * FROM tollbridge_records WHERE expires IS NOT NULL ORDER BY length(value) DESC LIMIT 1) r, generate_series(1, :rows) n;

INSERT INTO tollbridge_payments (id, "time", operation, "key", request_id, action, subscriber, requested, moved, currency,
    session_id, request_number, result_code, state, reply, app, subscriber_type)
SELECT '0' || lpad(n::text, length(p.id) - 1, '0'), p."time" - (:rows - n) * interval '80000 s' / :rows, p.operation, substr(md5(n::text), 1, 17),
    p.request_id, p.action, (15550000000 + n % 100000)::text, p.requested, p.moved, p.currency,
    p.session_id || n, p.request_number, p.result_code, p.state, p.reply, p.app, p.subscriber_type
FROM (SELECT * FROM tollbridge_payments LIMIT 1) p, generate_series(1, :rows) n;

VACUUM ANALYZE;
CHECKPOINT;
