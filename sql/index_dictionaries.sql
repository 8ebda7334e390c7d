-- A large dictionary is read only for a predicate that needs its values.
CREATE TABLE sale (id int, kind int, customer text) WITH (autovacuum_enabled = off);
INSERT INTO sale SELECT i, i % 10, 'customer-' || md5((i % 20000)::text) FROM generate_series(1, 40000) i;
CREATE INDEX sale_ccf ON sale USING ccf (id, kind, customer ccf_ops (encoding = dictionary, bits = 16))
	WITH (key_bits = 16);
CREATE TABLE line AS SELECT generate_series(1, 100000) AS id;
ANALYZE sale, line;
SELECT encodings FROM ccf_stats('sale_ccf');
CREATE VIEW used AS
	SELECT pg_stat_get_xact_blocks_fetched('sale_ccf'::regclass) AS pages,
		(SELECT sum(total_bytes) > 1000000 FROM pg_backend_memory_contexts WHERE name LIKE 'ccf%') AS holds_much;

\c
BEGIN;
INSERT INTO sale VALUES (40001, 1, 'new');
SELECT pages < 30 AS few_pages, holds_much FROM used;
SELECT ccf_contains('sale_ccf', 7, '{"kind": 7}') AS other_column,
	ccf_contains('sale_ccf', 7, jsonb_build_object('customer', 'customer-' || md5('7'))) AS own,
	ccf_contains('sale_ccf', 7, jsonb_build_object('customer', 'customer-' || md5('8'))) AS other,
	ccf_contains('sale_ccf', 40001, '{"customer": ["new", "old"]}') AS inserted;
EXPLAIN (COSTS OFF) SELECT FROM line JOIN sale USING (id) WHERE customer < 'customer-00';
SELECT pages < 100 AS few_pages, holds_much FROM used;
COMMIT;

-- Every value is found by its hash.
SELECT count(*) FILTER (WHERE ccf_contains('sale_ccf', id, jsonb_build_object('customer', customer))) AS own,
	count(*) FILTER (WHERE ccf_contains('sale_ccf', id, jsonb_build_object('customer', customer || '!'))) AS other
FROM sale WHERE id <= 20000;

-- A range reads it whole.  The connection keeps it only while work_mem allows.
BEGIN;
SET LOCAL work_mem = '64MB';
SELECT count(*) FILTER (WHERE customer < 'customer-01') AS matching,
	count(*) FILTER (WHERE ccf_contains('sale_ccf', id, '{"customer": {"<": "customer-01"}}')) AS passing
FROM sale WHERE id <= 40000;
COMMIT;
SELECT holds_much FROM used;
SET work_mem = '256kB';
SELECT holds_much FROM used;

DROP VIEW used;
DROP TABLE sale, line;
