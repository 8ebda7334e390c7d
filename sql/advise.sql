-- ccf_advise
CREATE SCHEMA advise;
SET search_path = advise, public;
SET max_parallel_workers_per_gather = 0;

-- Sales lie in order of their order, and at random by product.  ANALYZE reads them all.
CREATE TABLE "Order" (id integer, "user" text, placed date, shipped boolean, note point);
INSERT INTO "Order" SELECT i, 'u' || i % 50, date '2020-01-01' + i % 1000, i % 100 > 0 FROM generate_series(1, 3000) i;
CREATE TABLE product AS SELECT i AS id, i % 20 AS color, i % 7 AS size FROM generate_series(1, 1000) i;
CREATE TABLE sale AS
SELECT 1 + i / 10 AS order_id, 1 + i * 617 % 1000 AS product_id, i % 30 AS store, i % 500 AS amount
FROM generate_series(0, 29999) i;
CREATE TABLE stock AS SELECT p AS product_id, s AS store, (p + s) % 40 AS amount
FROM generate_series(1, 500) p, generate_series(0, 29) s;
ANALYZE "Order", product, sale, stock;

CREATE FUNCTION advice(VARIADIC text[]) RETURNS TABLE (ddl text, reason text) LANGUAGE sql AS
	'SELECT ddl, reason FROM ccf_advise($1) ORDER BY ddl COLLATE "C"';

-- Predicates on one table and key are merged; those that no index could decide are left out.
CREATE TABLE workload (n serial, query text);
INSERT INTO workload (query) VALUES
	($$SELECT sum(amount) FROM sale s JOIN product p ON p.id = s.product_id WHERE color = 3$$),
	($$SELECT sum(amount) FROM sale WHERE product_id IN (SELECT id FROM product WHERE size < 1 AND color % 2 = 0)$$),
	($$SELECT count(*) FROM sale s, "Order" o WHERE o.id = order_id AND "user" = 'u0' AND NOT shipped AND note ~= '(1,1)' IS NOT TRUE$$);
CREATE TABLE advised AS SELECT * FROM ccf_advise(ARRAY(SELECT query FROM workload ORDER BY n));
SELECT ddl, reason FROM advised ORDER BY ddl COLLATE "C";

-- The advice runs, has the size that it said, is used, and is not given twice.
BEGIN;
SELECT ddl FROM advised ORDER BY ddl COLLATE "C" \gexec
SELECT abs((SELECT sum(estimated_bytes) FROM advised) / sum(bytes) - 1) < 0.15 AS near
FROM ccf_indexes WHERE "table" IN ('"Order"', 'product', 'sale');
CREATE FUNCTION plan(query text, OUT plan jsonb) LANGUAGE plpgsql AS
	$$ BEGIN EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan; END $$;
SELECT n, plan @? '$.**."Rows Removed by CCF" ? (@ > 0)' AS filtered,
	plan @? '$.**."Pages Skipped by CCF" ? (@ > 0)' AS skips
FROM workload, plan(query) ORDER BY n;
SELECT * FROM advice(VARIADIC ARRAY(SELECT query FROM workload));

-- An index that lacks a column is not enough.
SELECT * FROM advice($$SELECT count(*) FROM sale JOIN "Order" ON id = order_id WHERE placed = '2020-02-02'$$);
ROLLBACK;

-- Normalised texts, a composite key, a subquery, and statements other than SELECT, which are not run
SELECT * FROM advice(
	$$SELECT max(EXTRACT($1 FROM placed)) FROM sale JOIN "Order" ON id = order_id WHERE placed >= date $2 AND placed < $3::date + interval $4 LIMIT $5$$,
	$$DELETE FROM sale s USING stock k WHERE (k.store, k.product_id) = (s.store, s.product_id) AND k.amount = $1$$,
	$$BEGIN; CREATE TABLE x AS WITH w AS MATERIALIZED (SELECT 1 FROM sale, product WHERE id = product_id AND color IN (1, 2)) TABLE w$$,
	NULL, '', 'VACUUM');
SELECT count(*), to_regclass('x') FROM sale;

-- Nothing to gain: no join, a weak predicate, a small table, and the preserved side of a join
SELECT * FROM advice(
	'SELECT count(*) FROM sale WHERE amount = 1',
	'SELECT count(*) FROM sale JOIN product ON id = product_id WHERE color <> 3',
	'SELECT count(*) FROM product a JOIN product b ON a.id = b.size WHERE a.color = 3',
	'SELECT count(id) FROM sale LEFT JOIN product ON id = product_id AND color = 3',
	'SELECT count(*) FROM sale JOIN product ON id < product_id WHERE color = 3');
SELECT * FROM ccf_advise('{}');

-- A snowflake's outer table reaches the sales through a column of the products.
CREATE TABLE color AS SELECT i AS color, 'c' || i AS name FROM generate_series(0, 19) i;
ANALYZE color;
BEGIN;
\set query 'SELECT count(*) FROM sale JOIN product ON id = product_id JOIN color USING (color) WHERE name = ''c3'''
CREATE INDEX ON product USING ccf (id, size);
SELECT * FROM advice(:'query');
CREATE INDEX ON product USING ccf (id, color);
SELECT * FROM advice(:'query');
CREATE INDEX ON color USING ccf (color, name);
SELECT * FROM advice(:'query');
ROLLBACK;

-- By the statistics, every product has a visit of each kind.  In fact it keeps to one shelf.
CREATE TABLE visit AS SELECT 1 + i % 1000 AS id, i % 10 AS shelf, i / 1000 % 10 AS kind FROM generate_series(0, 29999) i;
ANALYZE visit;
SELECT * FROM advice('SELECT count(*) FROM sale WHERE product_id IN (SELECT id FROM visit WHERE shelf = 1)');
SELECT * FROM advice('SELECT count(*) FROM sale WHERE product_id IN (SELECT id FROM visit WHERE kind < 3)');

-- Look-ups leave nothing to filter, but the scans gain.  One index serves both queries.
BEGIN;
CREATE UNIQUE INDEX ON product (id);
CREATE TABLE reminder AS SELECT 1 + i % 1000 AS product_id, i AS n FROM generate_series(1, 30000) i;
ANALYZE reminder;
\set first 'SELECT size FROM sale LEFT JOIN product ON id = product_id WHERE amount = 7 AND store = 7 AND order_id < 99'
\set second 'SELECT size FROM reminder LEFT JOIN product ON id = product_id WHERE n = 7'
SELECT * FROM advice(:'first', :'second');
SELECT ddl FROM advice(:'first', :'second') \gexec
EXPLAIN (COSTS OFF) :second;
SELECT * FROM advice(:'first', :'second');
ROLLBACK;

-- The planner calls this function, whose own query is no part of the workload.
CREATE FUNCTION red_sales() RETURNS bigint LANGUAGE plpgsql STABLE AS
	$$ BEGIN RETURN (SELECT count(*) FROM sale JOIN product ON id = product_id WHERE color = 3); END $$;
SELECT * FROM advice('SELECT count(*) FROM sale WHERE amount = red_sales()');

-- A bad text costs only itself.
SELECT * FROM advice('SELEC 1', 'SELECT * FROM nowhere', 'SELECT 1 / 0', (SELECT query FROM workload WHERE n = 1));

-- A partitioned table gets one index for all its partitions.
CREATE TABLE parted (LIKE product) PARTITION BY HASH (id);
CREATE TABLE even PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE odd PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO parted TABLE product;
ANALYZE parted;
SELECT * FROM advice('SELECT count(*) FROM sale JOIN parted ON id = product_id WHERE color = 3');
CREATE INDEX ON parted USING ccf (id, size, color);
SELECT * FROM advice('SELECT count(*) FROM sale JOIN parted ON id = product_id WHERE color = 3');

-- Only queries that the caller may run count, and only tables that the caller may read.
CREATE ROLE regress_ccf_advised;
CREATE VIEW red AS SELECT id FROM product WHERE color = 3;
GRANT USAGE ON SCHEMA advise TO regress_ccf_advised;
GRANT SELECT ON sale, red, workload TO regress_ccf_advised;
SET ROLE regress_ccf_advised;
SELECT * FROM advice((SELECT query FROM workload WHERE n = 1), 'SELECT count(*) FROM sale JOIN red ON id = product_id');
RESET ROLE;
GRANT SELECT (id, color) ON product TO regress_ccf_advised;
SET ROLE regress_ccf_advised;
SELECT * FROM advice((SELECT query FROM workload WHERE n = 1), 'SELECT count(*) FROM sale JOIN red ON id = product_id');
RESET ROLE;
ALTER TABLE product ENABLE ROW LEVEL SECURITY;
CREATE POLICY everything ON product USING (id > 0);
SET ROLE regress_ccf_advised;
SELECT * FROM advice((SELECT query FROM workload WHERE n = 1));
RESET ROLE;

SET client_min_messages = warning;
DROP SCHEMA advise CASCADE;
DROP ROLE regress_ccf_advised;
