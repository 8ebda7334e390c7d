-- Look-ups that are skipped because the table's own index rules their key out.
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql

-- One customer in ten has orders, five of them.  The last has no id.
CREATE TABLE customer AS SELECT nullif(i, 200) AS id, i % 5 AS grp FROM generate_series(1, 200) i;
CREATE TABLE orders AS SELECT i AS n, i % 20 * 10 AS k, i / 20 AS state FROM generate_series(0, 99) i;
INSERT INTO orders VALUES (100, NULL, 0);
CREATE INDEX ON orders (k, n);
CREATE INDEX orders_ccf ON orders USING ccf (k, state);
VACUUM ANALYZE customer, orders;
SET enable_hashjoin = off;
SET enable_mergejoin = off;
SET enable_memoize = off;
SET enable_material = off;
SET enable_bitmapscan = off;
SET random_page_cost = 0.1;

-- The indexes that are asked, and the look-ups that each spares; fails if the answer changes.
CREATE FUNCTION vetoes(query text) RETURNS text LANGUAGE sql AS $$
	SELECT count(*) FROM verify(query);
	SELECT coalesce(string_agg(concat(filter->>'Index', ' (' || nullif(filter->>'Predicates', '') || ')',
		' skips ', node->'Look-ups Skipped by CCF', ' of ', node->'Actual Loops',
		CASE WHEN (filter->'Switched Off')::bool THEN ', switched off' END), '; '
		ORDER BY filter->>'Index'), 'none')
	FROM plan_nodes(query) node, jsonb_array_elements(node->'CCF Filters') filter
	WHERE node ? 'Look-ups Skipped by CCF'
$$;

-- The inner side of a nested loop, under any join.
EXPLAIN (COSTS OFF) SELECT id, n FROM customer LEFT JOIN orders ON k = id;
SELECT vetoes('SELECT id, n FROM customer LEFT JOIN orders ON k = id');
SELECT vetoes('SELECT id, n FROM generate_series(1, 200) id JOIN orders ON k = id');
SELECT vetoes('SELECT id FROM customer WHERE NOT EXISTS (SELECT FROM orders WHERE k = id)');

-- Correlated subqueries.
\set exists 'SELECT id, EXISTS (SELECT FROM orders WHERE k = id OFFSET 0) FROM customer'
SELECT vetoes(:'exists');
SELECT vetoes('SELECT id, EXISTS (SELECT FROM orders WHERE k = id AND n > grp) FROM customer');
SELECT vetoes('SELECT id, (SELECT count(*) FROM orders WHERE k = id) FROM customer');
SELECT vetoes('SELECT id FROM customer WHERE grp NOT IN (SELECT state FROM orders WHERE k = id)');
SELECT vetoes('SELECT id, n FROM customer
	LEFT JOIN LATERAL (SELECT n FROM orders WHERE k = id ORDER BY n DESC LIMIT 1) o ON true');

-- A min() or max() by an index is a subquery of its own.
SELECT vetoes('SELECT id, (SELECT max(n) FROM orders WHERE k = id) FROM customer');
SELECT vetoes('SELECT * FROM customer, LATERAL (SELECT min(n) FROM orders WHERE k = id) o');

-- A sublink within a sublink, with a key from either level.
SELECT vetoes('SELECT id, (SELECT sum((SELECT count(*) FROM orders b WHERE b.k = a.n))
	FROM orders a WHERE a.k = id) FROM customer');
SELECT vetoes('SELECT id, (SELECT grp + (SELECT count(*) FROM orders WHERE k = id)) FROM customer');

-- Conditions narrow the index's keys, unless they change with the outer row.
\set count 'SELECT id, (SELECT count(*) FROM orders WHERE '
\set end ') FROM customer'
SELECT vetoes(:'count' || 'k = id AND state = 2' || :'end');
SELECT vetoes(:'count' || 'k = id AND state = 9' || :'end');
SELECT vetoes(:'count' || 'k = id AND state = id / 10 % 7' || :'end');
SELECT vetoes(:'count' || 'k = id AND state > 1 AND state < id / 10' || :'end');
SELECT vetoes('SELECT id, n FROM customer LEFT JOIN orders ON k = id AND state = id / 10 % 7');

-- Keys of other types, also beyond the range of the column's.
SELECT vetoes(:'count' || 'k = id::int2' || :'end');
SELECT vetoes(:'count' || 'k = id + id / 100 * 4294967296' || :'end');
SELECT vetoes(:'count' || 'k = id::numeric' || :'end');

-- Only equality with a value from outside is a look-up.
SELECT vetoes(:'count' || 'k IS NOT DISTINCT FROM id' || :'end');
SELECT vetoes(:'count' || '(k = id OR n = id)' || :'end');
SELECT vetoes(:'count' || 'k = n + id' || :'end');

-- A volatile condition runs as often as ever.
CREATE SEQUENCE calls;
SELECT vetoes(:'count' || $$k = id AND nextval('calls') > 0$$ || :'end');
SELECT vetoes($$SELECT id, n FROM customer LEFT JOIN orders ON k = id AND nextval('calls') > n - id - 99$$);

-- A key that can fail is evaluated early only if an index scan would do the same.
SELECT vetoes(:'count' || 'k = 1000 / id' || :'end');
CREATE TABLE note AS SELECT * FROM orders;
CREATE INDEX ON note (n);
CREATE INDEX note_ccf ON note USING ccf (k);
ANALYZE note;
SELECT vetoes('SELECT id, (SELECT count(*) FROM note WHERE n = id + 500 AND k = grp) FROM customer');
SELECT vetoes('SELECT id, (SELECT count(*) FROM note WHERE n = id + 500 AND k = 10 / grp) FROM customer');

-- Nor is a key known before the look-up if it has a column of the table itself.
SELECT vetoes('SELECT id, n FROM customer LEFT JOIN note ON n = id AND k = coalesce(state, id)');

-- Rows that came after the index was built are found.
INSERT INTO orders VALUES (101, 7, 9);
SELECT vetoes(:'exists');

-- Each partition asks its own index, if it has one.
CREATE TABLE event (k int, day int) PARTITION BY RANGE (day);
CREATE TABLE event1 PARTITION OF event FOR VALUES FROM (0) TO (10);
CREATE TABLE event2 (day int, k int);
ALTER TABLE event ATTACH PARTITION event2 FOR VALUES FROM (10) TO (30);
CREATE TABLE event3 PARTITION OF event DEFAULT;
INSERT INTO event SELECT i % 40 + 1, i % 40 FROM generate_series(1, 2000) i;
CREATE INDEX ON event (k);
CREATE INDEX event1_ccf ON event1 USING ccf (k);
CREATE INDEX event2_ccf ON event2 USING ccf (k);
ANALYZE event;
SELECT vetoes('SELECT id, day FROM customer LEFT JOIN event ON k = id');
SELECT vetoes('SELECT id, (SELECT count(*) FROM event WHERE k = id) FROM customer');

-- A composite key needs all its parts.  Some may be constant.
CREATE TABLE item AS SELECT i % 2 AS tenant, md5((i / 2 * (5 + i % 2 * 5))::text)::uuid AS code
	FROM generate_series(2, 2001) i;
CREATE INDEX ON item (code, tenant);
CREATE INDEX item_ccf ON item USING ccf (tenant, code) WITH (key_columns = 2, key_bits = 16);
ANALYZE item;
\set item 'SELECT id, (SELECT count(*) FROM item WHERE code = md5(id::text)::uuid'
SELECT vetoes(:'item' || ' AND tenant = 0' || :'end');
SELECT vetoes(:'item' || ' AND tenant = grp' || :'end');
SELECT vetoes(:'item' || :'end');
SET plan_cache_mode = force_generic_plan;
PREPARE items (int) AS :item AND tenant = $1 :end;
SELECT vetoes('EXECUTE items (1)');
SELECT vetoes('EXECUTE items (NULL)');
RESET plan_cache_mode;

-- Under auto, it takes many look-ups, of which most find nothing.
SET ccf.pushdown = auto;
RESET random_page_cost;
CREATE TABLE account AS SELECT i AS id FROM generate_series(1, 20000) i;
CREATE TABLE refund AS SELECT i % 200 * 100 + 1 AS k, i AS n FROM generate_series(1, 20000) i;
CREATE INDEX ON refund (k);
CREATE INDEX refund_ccf ON refund USING ccf (k);
CREATE INDEX ON account (id);
CREATE TABLE visit AS SELECT i % 200 * 100 + 1 AS id FROM generate_series(1, 20000) i;
VACUUM ANALYZE account, refund, visit;
\set refunded 'SELECT count((SELECT n FROM refund WHERE k = id ORDER BY k LIMIT 1)) FROM '
SELECT vetoes(:'refunded' || 'account');
SELECT auto.buffers < stock.buffers / 20
FROM work(:'refunded' || 'account', 'auto') auto, work(:'refunded' || 'account', 'off') stock;
SELECT vetoes(:'refunded' || 'account WHERE id < 5');
SELECT vetoes(:'refunded' || 'visit');

-- A LIMIT does not spare the later partitions, if the earlier ones seldom have a row.
CREATE TABLE alarm (k integer, day integer, kind integer) PARTITION BY RANGE (day);
SELECT format('CREATE TABLE alarm_%s PARTITION OF alarm FOR VALUES FROM (%1$s) TO (%1$s + 1)', day)
FROM generate_series(1, 8) day \gexec
INSERT INTO alarm SELECT i / 8, 1 + i % 8, i / 8 % 100 FROM generate_series(0, 15999) i;
CREATE INDEX ON alarm (k, day);
CREATE INDEX ON alarm USING ccf (k, kind);
VACUUM ANALYZE alarm;
\set latest 'SELECT count(day) FROM account, LATERAL (SELECT day FROM alarm WHERE k = id %s ORDER BY day DESC LIMIT 1) a WHERE id < 2000'
SELECT regexp_count(vetoes(format(:'latest', 'AND kind = 7')), 'skips');
SELECT regexp_count(vetoes(format(:'latest', '')), 'skips');

-- If the statistics misled it, it stops asking.
UPDATE account SET id = id % 200 * 100 + 1;
SELECT vetoes(:'refunded' || 'account');

DROP SCHEMA planner CASCADE;
