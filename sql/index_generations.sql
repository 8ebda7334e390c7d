-- VACUUM makes a new base of what has changed, and leaves the older ones while they serve.
-- Temporary tables, so that no other session's snapshot keeps dead rows.
CREATE TEMP TABLE orders AS
	SELECT i AS id, i AS taken, CASE WHEN i > 99800 THEN 'pending' ELSE 'shipped' END AS status
	FROM generate_series(1, 100000) i;
CREATE INDEX orders_ccf ON orders USING ccf (id, taken, status) WITH (key_bits = 16);
VACUUM orders;
CREATE TEMP VIEW state AS
	SELECT segments, round(entries, -3) AS entries, compaction_due, changed_pages > 0 AS has_changes,
		round(stale_fraction::numeric, 1) AS stale, ccf_check(index) AS rows
	FROM ccf_indexes WHERE index::text = 'orders_ccf';
CREATE FUNCTION pg_temp.add(count int, status text) RETURNS void LANGUAGE sql AS $$
	INSERT INTO orders SELECT last + i, last + i, $2
	FROM (SELECT max(id) FROM orders) m (last), generate_series(1, count) i $$;
CREATE FUNCTION pg_temp.passing(preds jsonb) RETURNS bigint LANGUAGE sql AS $$
	SELECT count(*) FILTER (WHERE ccf_contains('orders_ccf', id, preds)) FROM orders $$;

-- The pages of "orders" that a join with its 100 newest keys reads.
CREATE TEMP TABLE newest (id int);
CREATE INDEX ON newest USING ccf (id);
CREATE FUNCTION pg_temp.pages_read() RETURNS bigint LANGUAGE plpgsql SET ccf.pushdown = always AS $$
DECLARE
	plan jsonb;
BEGIN
	TRUNCATE newest;
	INSERT INTO newest SELECT max(id) - generate_series(0, 99) FROM orders;
	EXPLAIN (ANALYZE, FORMAT JSON) SELECT FROM orders JOIN newest USING (id) INTO plan;
	ASSERT (plan->0->'Plan'->'Actual Rows')::numeric = 100;
	RETURN pg_relation_size('orders') / 8192 - jsonb_path_query_first(
		plan, 'strict $.** ? (@."Relation Name" == "orders")."Pages Skipped by CCF"')::bigint;
END $$;

-- The newest rows are told apart, and their pages skipped, before a VACUUM and after.
SELECT FROM pg_temp.add(20000, 'shipped');
TABLE state;
SELECT pg_temp.passing('{"taken": {">": 119900}}'), pg_temp.pages_read() <= 3 AS skips;
VACUUM orders;
TABLE state;
SELECT pg_temp.passing('{"taken": {">": 119900}}') <= 1000 AS few, pg_temp.pages_read() <= 2 AS skips;

-- A base of like size is taken in, and a much larger one is not.
SELECT FROM pg_temp.add(10000, 'shipped');
VACUUM orders;
TABLE state;
SELECT FROM pg_temp.add(1000, 'shipped');
VACUUM orders;
TABLE state;

-- A row that moves into an old page is found there.
DELETE FROM orders WHERE id BETWEEN 500 AND 509;
VACUUM (INDEX_CLEANUP on) orders;
INSERT INTO orders SELECT -i, -i, 'shipped' FROM generate_series(1, 300) i;
SELECT count(*) AS in_old_pages FROM orders WHERE id < 0 AND ctid < '(10,0)';
VACUUM orders;
TABLE state;

-- The oldest base goes once the table has doubled.
SELECT FROM pg_temp.add(80000, 'shipped');
VACUUM orders;
TABLE state;

-- A status that rows leave does not pile up: not in new bases, and not in the oldest.
DO $$ BEGIN FOR i IN 1..10 LOOP
	UPDATE orders SET status = 'shipped' WHERE status = 'pending';
	PERFORM pg_temp.add(200, 'pending');
	COMMIT;
END LOOP; END $$;
SELECT pg_temp.passing('{"status": "pending"}');
VACUUM orders;
SELECT pg_temp.passing('{"status": "pending"}');
TABLE state;
UPDATE orders SET status = 'shipped' WHERE status = 'pending';
SELECT FROM pg_temp.add(20, 'pending');
VACUUM orders;
SELECT pg_temp.passing('{"status": "pending"}');
TABLE state;

-- The file shrinks with its table, unless truncation is off.
ALTER TABLE orders SET (vacuum_truncate = off);
DELETE FROM orders WHERE id % 5 <> 0;
VACUUM orders;
CREATE INDEX fresh ON orders USING ccf (id, taken, status) WITH (key_bits = 16);
SELECT pg_relation_size('orders_ccf') / pg_relation_size('fresh') >= 4 AS is_large;
ALTER TABLE orders RESET (vacuum_truncate);
VACUUM orders;
SELECT pg_relation_size('orders_ccf') / pg_relation_size('fresh') AS times_fresh;
TABLE state;
DROP VIEW state;
DROP TABLE orders, newest;

-- Where keys recur, a new base has only the entries that the oldest lacks.
CREATE TEMP TABLE visit AS SELECT i % 5000 AS page, i % 2 AS kind FROM generate_series(1, 100000) i;
CREATE INDEX visit_ccf ON visit USING ccf (page, kind) WITH (key_bits = 16);
INSERT INTO visit SELECT i % 5100, i % 2 FROM generate_series(1, 20000) i;
VACUUM visit;
SELECT segments, round(entries, -1) AS entries, ccf_check('visit_ccf') FROM ccf_stats('visit_ccf');
DROP TABLE visit;

-- Every key has rows in both states, so these updates add no entry for the state.
-- From PostgreSQL 16 on they are HOT, and leave VACUUM no dead row to count either.
CREATE TEMP TABLE ring (sensor int, taken int, state text) WITH (fillfactor = 45);
INSERT INTO ring SELECT i % 20, i, CASE WHEN i % 7 < 3 THEN 'new' ELSE 'done' END
FROM generate_series(1, 20000) i;
CREATE INDEX ring_taken ON ring USING ccf (sensor, taken ccf_ops (bits = 6));
CREATE INDEX ring_state ON ring USING ccf (sensor, state);
CREATE INDEX ring_new ON ring USING ccf (sensor) WHERE state = 'new';
CREATE TEMP VIEW sensors_passing AS
	SELECT count(*) FILTER (WHERE ccf_contains('ring_taken', i, '{"taken": {"<": 20500}}')) AS early,
		count(*) FILTER (WHERE ccf_contains('ring_state', i, '{"state": "new"}')) AS new,
		count(*) FILTER (WHERE ccf_contains('ring_new', i)) AS partial
	FROM generate_series(0, 19) i;
VACUUM ring;
UPDATE ring SET taken = 20000 + sensor * 1000 + taken / 20, state = 'done';
TABLE sensors_passing;
VACUUM ring;
TABLE sensors_passing;
DROP VIEW sensors_passing;
DROP TABLE ring;
