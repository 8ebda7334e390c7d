-- Look-ups that give way to a hash join, and those that must not.
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql

SET ccf.pushdown = auto;
SET default_statistics_target = 1000;
CREATE TYPE band AS RANGE (subtype = money);
CREATE TABLE orders WITH (autovacuum_enabled = off) AS
SELECT i AS id, i * 37 % 2000 AS day, band '[1,2)' FROM generate_series(1, 50000) i;
CREATE TABLE item WITH (autovacuum_enabled = off) AS
SELECT 1 + i * 4099 % 50000 AS order_id, i AS price, band '[1,2)' FROM generate_series(1, 200000) i;
CREATE INDEX orders_ccf ON orders USING ccf (id, day);
CREATE INDEX item_order ON item (order_id);
ANALYZE orders, item;

-- With these, a stock plan makes look-ups however many they are.
SET cpu_tuple_cost = 0.2;
SET enable_mergejoin = off;
\set join 'SELECT price FROM item JOIN orders ON id = order_id WHERE day < 300'
SELECT has_node(:'join', 'Nested Loop');
SET ccf.pushdown = off;
SELECT has_node(:'join', 'Nested Loop');
SET ccf.pushdown = auto;

-- Ranges are said to be hashable, whether or not their bounds are.
SELECT cardinality(answer(:'join' || ' AND item.band = orders.band', pushdown))
FROM unnest('{off, auto}'::text[]) pushdown;

-- From PostgreSQL 16 on, a look-up has the key as it is below the first join, and a hash join cannot.
CREATE TABLE invoice WITH (autovacuum_enabled = off) AS
SELECT i AS id, i % 2000 AS day FROM generate_series(1, 50000) i;
CREATE INDEX invoice_ccf ON invoice USING ccf (id, day);
CREATE UNIQUE INDEX ON orders (id);
ANALYZE invoice;
SELECT cardinality(answer('SELECT price FROM invoice LEFT JOIN orders ON orders.id = invoice.id
	LEFT JOIN item ON order_id = orders.id WHERE invoice.day < 300', pushdown))
FROM unnest('{off, auto}'::text[]) pushdown;

-- A hash table may be built before the outer side proves empty, which runs its One-Time Filter.
CREATE TABLE refund WITH (autovacuum_enabled = off) AS
SELECT i % 50000 AS id, i % 2000 AS day FROM generate_series(1, 250000) i;
CREATE INDEX refund_ccf ON refund USING ccf (id, day);
ANALYZE refund;
DELETE FROM refund;
CREATE FUNCTION zero() RETURNS int STABLE LANGUAGE plpgsql AS 'BEGIN RETURN 0; END';
CREATE VIEW failing AS SELECT * FROM item WHERE 1 / zero() = 1;
CREATE FUNCTION outcome(query text, pushdown text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
	RETURN answer(query, pushdown);
EXCEPTION WHEN division_by_zero THEN
	RETURN SQLERRM;
END $$;
\set guarded 'SELECT price FROM (SELECT) one LEFT JOIN (SELECT price FROM failing WHERE order_id IN (SELECT id FROM refund WHERE day < 300)) refunded ON true'

-- From 16 on, the stock plan runs that filter above the join, and fails too.
SELECT outcome(:'guarded', 'auto') = outcome(:'guarded', 'off');

DROP SCHEMA planner CASCADE;
