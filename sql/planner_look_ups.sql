-- When a filtered scan takes the place of a nested loop's look-ups, under "auto".
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql

SET ccf.pushdown = auto;
SET default_statistics_target = 1000;
SET random_page_cost = 1;
SET enable_mergejoin = off;
CREATE TABLE orders WITH (autovacuum_enabled = off) AS
SELECT i AS id, i * 37 % 1000 AS day, 'note' || i AS note FROM generate_series(1, 20000) i;
CREATE TABLE item WITH (autovacuum_enabled = off) AS
SELECT 1 + i * 4099 % 20000 AS order_id, i AS price FROM generate_series(1, 200000) i;
CREATE INDEX orders_ccf ON orders USING ccf (id, day);
CREATE INDEX item_order ON item (order_id);
ANALYZE orders, item;
\set join 'SELECT count(*), sum(price) FROM orders JOIN item ON id = order_id WHERE price <= 40000 AND day < '

-- PostgreSQL chooses look-ups.
SET cpu_index_tuple_cost = 0;
SET cpu_tuple_cost = 0.1;
CREATE FUNCTION stock_shape(query text) RETURNS text LANGUAGE sql SET ccf.pushdown = off
AS 'SELECT shape(query)';
SELECT stock_shape(:'join' || 150);

-- A few look-ups stay, and many give way.
SELECT shape(:'join' || 3);
SELECT shape(:'join' || 150);
SELECT no_more_work(:'join' || 150);

-- The join is turned round if it is in doubt how many they are.  The index then picks the
-- rows of the keys that do come.
SET ccf.runtime_filters = indexed;
CREATE FUNCTION picks(query text) RETURNS jsonb LANGUAGE sql AS $$
	SELECT node->'Index Look-ups by CCF' FROM plan_nodes(query) node WHERE node->>'Relation Name' = 'item'
$$;
\set doubtful '900 AND note LIKE ''%7'' AND id + 0 < 200'
SELECT stock_shape(:'join' || :'doubtful'), shape(:'join' || :'doubtful'), picks(:'join' || :'doubtful');
SELECT no_more_work(:'join' || :'doubtful');
SELECT shape('SELECT count(*), sum(price) FROM orders LEFT JOIN item ON id = order_id AND price <= 40000
	WHERE day < ' || :'doubtful');

-- That takes less of a lead than the scan alone does, but some.
SELECT days, shape(:'join' || days || ' AND id + 0 < 20000') FROM unnest(ARRAY[10, 50]) days;

-- A leader would hash a short side all by itself, and leave its workers idle.  So it takes more.
BEGIN;
SET LOCAL max_parallel_workers_per_gather = 2;
SET LOCAL parallel_setup_cost = 0;
ALTER TABLE orders SET (parallel_workers = 2);
SELECT days, has_node(query, 'Gather'), stock_shape(query), shape(query)
FROM unnest(ARRAY[200, 500]) days, format('%s%s AND id + 0 < 20000', :'join', days) query;
ROLLBACK;

-- Not if a client could stop the loop before its outer side fails.
SELECT shape('SELECT price FROM orders JOIN item ON id = order_id WHERE price <= 40000 AND day < ' || :'doubtful');
SET ccf.runtime_filters = off;

-- Those of an outer join give way too.  A semijoin's stop at the first row, and stay.
SELECT shape('SELECT count(*), sum(price) FROM orders LEFT JOIN item ON id = order_id AND price <= 40000 WHERE day < 150');
SELECT shape('SELECT count(*) FROM orders WHERE day < 150 AND EXISTS (SELECT FROM item WHERE id = order_id AND price <= 100000)');

-- They stay if a condition that the filter does not apply may leave few of them,
SELECT shape(:'join' || '600 AND id + 0 < 0');

-- if the scan would evaluate a condition that can fail, for rows that no look-up finds,
SELECT shape(:'join' || '150 AND 1000000 / price > 0');

-- if the query may stop early, or relies on the order of the outer side,
SELECT shape('SELECT count(*) FROM (SELECT price FROM orders JOIN item ON id = order_id WHERE price <= 40000 AND day < 150 LIMIT 20000) j');
CREATE INDEX orders_day ON orders (day);
SELECT shape('SELECT day, price FROM orders JOIN item ON id = order_id WHERE price <= 40000 AND day < 150 ORDER BY day');
DROP INDEX orders_day;

-- and if a setting has turned the hash join or the scan off.
SET enable_hashjoin = off;
SELECT shape(:'join' || 150);
RESET enable_hashjoin;
DROP INDEX item_order;
CREATE INDEX ON item USING hash (order_id);
SELECT shape(:'join' || 150);
SET enable_seqscan = off;
SELECT shape(:'join' || 150);
RESET enable_seqscan;

DROP SCHEMA planner CASCADE;
