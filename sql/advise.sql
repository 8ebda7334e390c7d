-- ccf_advise: which indexes it names
CREATE SCHEMA advise;
SET search_path = advise, public;
SET max_parallel_workers_per_gather = 0;
SET ccf.cache_filters = off;

-- Sales lie in order of their order, and at random by product.  ANALYZE reads them all.
CREATE TABLE "Order" (id integer, "user" text, placed date, shipped boolean, note point);
INSERT INTO "Order" SELECT i, 'u' || i % 50, date '2020-01-01' + i % 1000, i % 100 > 0 FROM generate_series(1, 3000) i;
CREATE TABLE product AS SELECT i AS id, i % 20 AS color, i % 7 AS size FROM generate_series(1, 1000) i;
CREATE TABLE sale AS
SELECT 1 + i / 10 AS order_id, 1 + i * 617 % 1000 AS product_id, i % 30 AS store, i % 500 AS amount,
	repeat('x', 200) AS pad
FROM generate_series(0, 29999) i;
ANALYZE "Order", product, sale;

CREATE FUNCTION plan(query text) RETURNS text LANGUAGE plpgsql AS
	$$ DECLARE plan text; BEGIN EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan; RETURN plan; END $$;

CREATE FUNCTION uses(query text, index regclass) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
	before bigint := pg_stat_get_xact_numscans(index);
BEGIN
	EXECUTE query;
	RETURN pg_stat_get_xact_numscans(index) > before;
END $$;

-- Follows the advice, and tells how many queries use each index, and whether it has the size that was said.
CREATE FUNCTION advice(VARIADIC queries text[]) RETURNS TABLE (ddl text, reason text, uses bigint, sized boolean)
LANGUAGE plpgsql AS $$
DECLARE
	advised record;
	made jsonb := '[]';
BEGIN
	FOR advised IN SELECT *, 'advised_' || ordinality AS name FROM ccf_advise(queries) WITH ORDINALITY LOOP
		EXECUTE replace(advised.ddl, 'INDEX ON', 'INDEX ' || advised.name || ' ON');
		made := made || to_jsonb(advised);
	END LOOP;
	RETURN QUERY SELECT m.ddl, m.reason, (SELECT count(*) FROM unnest(queries) q WHERE uses(q, m.name::regclass)),
		m.estimated_bytes::float8 / pg_relation_size(m.name::regclass) BETWEEN 0.5 AND 2
	FROM jsonb_to_recordset(made) m (ddl text, reason text, name text, estimated_bytes bigint);
	RAISE SQLSTATE 'UNDO0';
EXCEPTION WHEN SQLSTATE 'UNDO0' THEN
END $$;

-- One index skips pages for the third query.  Collected keys do the rest.
\set red 'SELECT sum(amount) FROM sale s JOIN product p ON p.id = s.product_id WHERE color = 3'
\set tiny 'SELECT sum(amount) FROM sale WHERE product_id IN (SELECT id FROM product WHERE size < 1 AND color % 2 = 0)'
\set open 'SELECT count(*) FROM sale s, "Order" o WHERE o.id = order_id AND "user" = ''u0'' AND NOT shipped AND note ~= ''(1,1)'' IS NOT TRUE'
SELECT * FROM advice(:'red', :'tiny', :'open');

-- It is not given twice.
BEGIN;
SELECT ddl FROM ccf_advise(ARRAY[:'red', :'tiny', :'open']) \gexec
SELECT * FROM advice(:'red', :'tiny', :'open');
ROLLBACK;

-- Collected keys need no second index, nor one with more columns.  Without them, one is replaced.
BEGIN;
CREATE INDEX by_size ON product USING ccf (id, size);
SELECT * FROM advice(:'red');
SET LOCAL ccf.runtime_filters = off;
SELECT * FROM advice(:'red');

-- One with options of its own is left alone, and counts if it has the columns.
ALTER INDEX by_size SET (key_bits = 16);
SELECT * FROM advice(:'red');
CREATE INDEX ON product USING ccf (id, color) WITH (variant = mixed);
SELECT * FROM advice(:'red');
ROLLBACK;

-- Where no index could decide the condition, or there is no join, an empty one turns ccf on.
\set odd 'SELECT count(*) FROM sale JOIN product ON id = product_id WHERE color % 19 = 3'
\set single 'SELECT count(*) FROM sale WHERE amount = 1'
SELECT * FROM advice(:'odd');
SELECT * FROM advice(:'odd', :'single');
BEGIN;
SELECT ddl FROM ccf_advise(ARRAY[:'odd', :'single']) \gexec
SELECT plan(:'odd') ~ 'CCF Collect' AS collects, plan(:'single') ~ 'CCF Scan' AS scans;
SELECT * FROM advice(:'odd', :'single');

-- It is scanned, for the statistics, by each run of a statement that ccf has changed at any level.
PREPARE single AS :single;
SELECT query, uses(query, 'sale_order_id_idx') FROM unnest(ARRAY[
	'EXECUTE single', 'EXECUTE single', 'EXPLAIN EXECUTE single', 'SELECT (' || :'single' || ')',
	'SELECT FROM sale LIMIT 1']) query;
SET LOCAL ccf.pushdown = off;
SELECT uses('EXECUTE single', 'sale_order_id_idx');
ROLLBACK;

-- The large table's own conditions do not hide what a filter saves.
SELECT * FROM advice(:'red' || ' AND store BETWEEN 4 AND 12 AND amount BETWEEN 26 AND 340');

-- However few keys pass, a table that is not in their order has no pages to skip.
SELECT * FROM advice('SELECT sum(amount) FROM sale JOIN product ON id = product_id WHERE color = 99');

-- Nothing to gain: a weak predicate, the preserved side of a join, no equality, and small tables
SELECT * FROM advice(
	'SELECT count(*) FROM sale JOIN product ON id = product_id WHERE color <> 3',
	'SELECT count(id) FROM sale LEFT JOIN product ON id = product_id AND color = 3',
	'SELECT count(*) FROM sale JOIN product ON id < product_id WHERE color = 3',
	'SELECT count(*) FROM product a JOIN product b ON a.id = b.size WHERE a.color = 3',
	'SELECT count(*) FROM pg_attribute');
SELECT * FROM ccf_advise('{}');

-- Look-ups that mostly find nothing, in a sublink and in a max()
CREATE TABLE event AS SELECT 1 + i % 3000 AS order_id, i / 7 % 300 AS kind, i AS at FROM generate_series(0, 29999) i;
CREATE INDEX ON event (order_id, at);
ANALYZE event;
SELECT * FROM advice('SELECT id, (SELECT count(*) FROM event WHERE order_id = o.id AND kind = 7) FROM "Order" o');
SELECT * FROM advice('SELECT id, (SELECT max(at) FROM event WHERE order_id = o.id AND kind = 7) FROM "Order" o');

-- The rest is about what an index does by itself.
SET ccf.runtime_filters = off;

-- Predicates on one table and key are merged; those that no index could decide are left out.
SELECT * FROM advice(:'red', :'tiny', :'open');

-- A text that is given twice counts twice.
SELECT ddl FROM advice(:'red', :'open', :'open');

-- A composite key, and a source for a grouped subquery
CREATE TABLE stock AS SELECT p AS product_id, s AS store, (p + s) % 30 AS amount
FROM generate_series(1, 600) p, generate_series(0, 29) s;
ANALYZE stock;
SELECT * FROM advice('SELECT count(*) FROM sale s JOIN stock k USING (store, product_id) WHERE k.amount = 3');
SELECT * FROM advice(
	'SELECT * FROM (SELECT product_id, sum(amount) FROM sale GROUP BY 1) s JOIN product ON id = product_id WHERE color = 3');

-- By the statistics, every product has a visit of each kind.  In fact it keeps to one shelf.
CREATE TABLE visit AS SELECT 1 + i % 1000 AS id, i % 10 AS shelf, i / 1000 % 10 AS kind FROM generate_series(0, 29999) i;
ANALYZE visit;
SELECT * FROM advice('SELECT count(*) FROM sale WHERE product_id IN (SELECT id FROM visit WHERE shelf = 1)');
SELECT * FROM advice('SELECT count(*) FROM sale WHERE product_id IN (SELECT id FROM visit WHERE kind < 3)');

-- Ids start anew in each tenant.  A parameter stands for the largest one.
CREATE TABLE ticket AS SELECT t AS tenant, id, abs(hashint4(t * 9000 + id)) % 20 AS status
FROM generate_series(1, 100) t, generate_series(1, CASE t WHEN 1 THEN 400 ELSE 50 END) id;
CREATE TABLE reply AS SELECT tenant, id AS ticket_id FROM ticket, generate_series(1, CASE tenant WHEN 1 THEN 60 ELSE 1 END) n
ORDER BY hashint4(tenant * 90000 + id * 100 + n);
CREATE INDEX ON reply (tenant);
ANALYZE ticket, reply;
\set tenant 'SELECT count(*) FROM reply r JOIN ticket t ON (t.tenant, id) = (r.tenant, ticket_id) WHERE status = 2 AND t.tenant = '
SELECT * FROM advice(:'tenant' || '1');
SELECT ddl FROM ccf_advise(ARRAY[:'tenant' || '$1']);

-- A partitioned table gets one index for all its partitions, whatever the order of their columns.
CREATE TABLE parted (LIKE product) PARTITION BY HASH (id);
CREATE TABLE even (size integer, color integer, id integer);
ALTER TABLE parted ATTACH PARTITION even FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE odd PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO parted TABLE product;
ANALYZE parted;
\set parted 'SELECT count(*) FROM sale JOIN parted ON id = product_id WHERE color = 3'
SELECT ddl, reason FROM ccf_advise(ARRAY[:'parted']);
CREATE INDEX parted_ccf ON parted USING ccf (id, size);
SELECT ddl, reason FROM ccf_advise(ARRAY[:'parted']);
CREATE INDEX ON even USING ccf (id, color);
SELECT ddl, reason FROM ccf_advise(ARRAY[:'parted']);
CREATE INDEX ON odd USING ccf (id, color);
SELECT ddl, reason FROM ccf_advise(ARRAY[:'parted']);

-- A large index has only the columns that pay.
CREATE TABLE wide AS SELECT i AS id, i % 250 AS useful, i % 199 AS a, i % 211 AS b, i % 223 AS c, i % 227 AS d, i % 229 AS e
FROM generate_series(1, 30000) i;
CREATE TABLE line AS SELECT 1 + i * 617 % 30000 AS id FROM generate_series(1, 30000) i;
ANALYZE wide, line;
SELECT * FROM advice('SELECT count(*) FROM line JOIN wide USING (id) WHERE useful = 1 AND a > 0 AND b > 0 AND c > 0 AND d > 0 AND e > 0');

-- The caller's own settings for ccf make no difference, and a serializable transaction does.
SET ccf.pushdown = off;
SET ccf.trace_planner = on;
SELECT ddl FROM ccf_advise(ARRAY[:'red']);
RESET ccf.trace_planner;
BEGIN ISOLATION LEVEL SERIALIZABLE;
SELECT ddl FROM ccf_advise(ARRAY[:'red']);
COMMIT;

-- It keeps no lock.
BEGIN;
SELECT count(*) FROM ccf_advise(ARRAY[:'red', :'open']);
SELECT count(*) FROM pg_locks WHERE relation IN ('sale'::regclass, 'product'::regclass, '"Order"'::regclass);
COMMIT;

SET client_min_messages = warning;
DROP SCHEMA advise CASCADE;
