-- A CCF Scan has the table's other indexes pick its rows: by a filter's keys, or by its conditions.
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql
LOAD 'ccf';
SET ccf.runtime_filters = 'all';

-- Each key has ten rows, side by side.
CREATE TABLE dim AS SELECT i AS id, i % 100 AS grp, i * 10000000000 AS far, 'name ' || i AS name,
	md5(i::text)::uuid AS code, timestamp '2020-01-01' + i * interval '1 h' AS at
	FROM generate_series(0, 499) i;
CREATE TABLE fact WITH (fillfactor = 90) AS
	SELECT id * 10 + j AS n, id AS k, j, far, name, code, at, 0 AS version
	FROM dim, generate_series(0, 9) j ORDER BY 1;
CREATE INDEX fact_k ON fact (k);
CREATE INDEX fact_far ON fact (far);
CREATE INDEX fact_name ON fact (name);
CREATE INDEX fact_code ON fact (code);
CREATE INDEX fact_at ON fact (at);
ANALYZE dim, fact;
SET enable_nestloop = off;
SET enable_mergejoin = off;
SET enable_indexscan = off;
\set join 'SELECT n, version FROM fact JOIN dim '
\set few :join 'ON id = k WHERE grp = 7'

-- The indexes that pick, and the rows that they leave to test; fails if the answer changes.
CREATE FUNCTION picks(query text) RETURNS text LANGUAGE sql AS $$
	SELECT count(*) FROM verify(query);
	SELECT coalesce(string_agg(format('%s: %s look-ups, %s rows', node->'CCF Picks Rows By',
		node->'Index Look-ups by CCF', node #> '{CCF Filters, 0, Rows Probed}'), '; '), 'none')
	FROM plan_nodes(query) node
	WHERE node ? 'CCF Picks Rows By' AND node->'Alias' = node->'Relation Name'
$$;

-- Collected keys of each kind.  A run of integers takes one look-up.
EXPLAIN (COSTS OFF) :few;
SELECT picks(:'few');
SELECT picks(:'join' || 'ON id = k WHERE grp IN (0, 1, 2, 99)');
SELECT picks(:'join' || 'USING (far) WHERE grp = 7');
SELECT picks(:'join' || 'USING (name) WHERE grp = 7');
SELECT picks(:'join' || 'USING (code) WHERE grp = 7');
SELECT picks(:'join' || 'USING (at) WHERE grp = 7');

-- Keys that the column's type cannot hold must not wrap around.
SELECT picks(:'join' || 'ON id + id / 300 * 4294967296 = k WHERE grp = 7');

-- The answers for two keys are intersected.
CREATE TABLE digit AS SELECT i AS j, i % 5 AS kind FROM generate_series(0, 9) i;
CREATE INDEX fact_j ON fact (j);
ANALYZE digit;
SELECT picks(:'join' || 'ON id = k JOIN digit USING (j) WHERE grp = 7 AND kind = 1');
DROP INDEX fact_j;

-- A composite key, and a key behind a constant.
DROP INDEX fact_name;
CREATE INDEX fact_pair ON fact (j, name);
SELECT picks(:'join' || 'ON dim.name = fact.name AND j = id / 100 WHERE grp = 7');
SELECT picks(:'join' || 'USING (name) WHERE grp = 7 AND j = 3');
SELECT picks(:'join' || 'USING (name) WHERE grp = 7 AND j > 3');
DROP INDEX fact_pair;

-- Not by an index that lacks rows, or that compares in another way.
CREATE INDEX fact_some ON fact (name) WHERE j < 5;
CREATE INDEX fact_pattern ON fact (name text_pattern_ops);
CREATE INDEX fact_hash ON fact USING hash (name);
SELECT picks(:'join' || 'USING (name) WHERE grp = 7');
DROP INDEX fact_some, fact_pattern, fact_hash;

-- BRIN picks pages.
DROP INDEX fact_at;
CREATE INDEX fact_brin ON fact USING brin (at) WITH (pages_per_range = 2);
SELECT picks(:'join' || 'USING (at) WHERE id / 10 = 20');

-- An index entry leads to the newest version of its row.
UPDATE fact SET version = 1 WHERE k = 107 AND j < 3;
UPDATE fact SET version = 2 WHERE k = 107 AND j < 2;
DELETE FROM fact WHERE k = 207 AND j = 0;
UPDATE fact SET k = 307 WHERE n = 0;
SELECT picks(:'few');

-- Rescans start over, and a cursor can go back.
SET enable_material = off;
SELECT picks('SELECT g, n FROM generate_series(1, 3) g LEFT JOIN (' || :'few' || ') f ON n % 3 < g');
RESET enable_material;
BEGIN;
DECLARE scrolling SCROLL CURSOR FOR :few AND j = 5;
FETCH ALL FROM scrolling;
FETCH BACKWARD 2 FROM scrolling;
COMMIT;

-- The user can turn it off.
SET enable_bitmapscan = off;
SELECT picks(:'few');
RESET enable_bitmapscan;

-- A ccf index gives integers too.  So does its delta.
SET ccf.runtime_filters = off;
DELETE FROM dim WHERE id < 50 OR id >= 450;
CREATE INDEX dim_ccf ON dim USING ccf (id, grp);
SELECT picks(:'few');
INSERT INTO dim VALUES (3, 7), (250, 7), (490, 7);
SELECT picks(:'few');

-- A constant before the key may be a parameter, and NULL.
CREATE INDEX fact_prefixed ON fact (j, k);
SET plan_cache_mode = force_generic_plan;
PREPARE prefixed (int) AS :few AND j = $1;
SELECT picks('EXECUTE prefixed (4)');
SELECT picks('EXECUTE prefixed (NULL)');
RESET plan_cache_mode;
DROP INDEX dim_ccf;
SET ccf.runtime_filters = 'all';

-- A bitmap that outgrows work_mem keeps only pages.
CREATE TABLE sparse (k int, n int, pad text) WITH (fillfactor = 10);
INSERT INTO sparse SELECT i % 20, i, repeat('x', 100) FROM generate_series(1, 9000) i;
CREATE INDEX sparse_k ON sparse (k);
ANALYZE sparse;
\set sparse 'SELECT n FROM sparse JOIN digit ON k = j WHERE kind = 1'
SELECT picks(:'sparse');
SET work_mem = 64;
SELECT substring(picks(:'sparse') FROM '(\d+) rows')::int BETWEEN 901 AND 8999;
RESET work_mem;

-- Workers share out the picked pages.
SET max_parallel_workers_per_gather = 2;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SELECT filtering_nodes(:'sparse');
SELECT verify(:'sparse');
SET max_parallel_workers_per_gather = 0;

-- Under auto, few keys pick and many do not.
SET ccf.pushdown = auto;
CREATE TABLE big AS SELECT i AS n, i % 10000 AS k FROM generate_series(1, 60000) i;
CREATE TABLE chosen AS SELECT i AS id, i % 5 AS fifth, i % 2000 AS rare FROM generate_series(1, 10000) i;
CREATE INDEX big_k ON big (k);
ANALYZE big, chosen;
SELECT picks('SELECT sum(n) FROM big JOIN chosen ON id = k WHERE rare = 7');
SELECT picks('SELECT sum(n) FROM big JOIN chosen ON id = k WHERE fifth = 1') ~ ' 0 look-ups|none';

-- A source's partitions have a set each.  The first is a bitmap, and the others are hashed.
SET ccf.pushdown = always;
SET ccf.runtime_filters = off;
CREATE TABLE visit (id integer, grp integer) PARTITION BY RANGE (id);
CREATE TABLE visit_0 PARTITION OF visit FOR VALUES FROM (0) TO (1000);
CREATE TABLE visit_1 PARTITION OF visit FOR VALUES FROM (1000) TO (40000);
CREATE TABLE visit_2 PARTITION OF visit FOR VALUES FROM (40000) TO (80000);
INSERT INTO visit SELECT i * 40, i % 100 FROM generate_series(0, 1999) i;
CREATE INDEX ON visit USING ccf (id, grp) WITH (key_bits = 16);
CREATE TABLE bill AS SELECT 'payer ' || i % 7 AS payer, 'code ' || i % 3 AS code, i * 40 AS k FROM generate_series(0, 1999) i;
CREATE INDEX bill_k ON bill (k);
ANALYZE visit, bill;
\set bills 'SELECT k FROM bill JOIN visit ON id = k WHERE grp IN (0, 99)'
SELECT picks(:'bills');

-- So many sets are tested after a column that must be searched for.
SET enable_bitmapscan = off;
SELECT node #> '{CCF Filters, 0, Rows Probed}' FROM plan_nodes(:'bills' || $$ AND code = 'code 0'$$) node
WHERE node->>'Relation Name' = 'bill';
RESET enable_bitmapscan;
SET ccf.runtime_filters = 'all';

-- In place of a Bitmap Heap Scan, the bitmap is not made if it would have every page.
CREATE FUNCTION bitmaps(query text) RETURNS text LANGUAGE sql AS $$
	SELECT count(*) FROM verify(query);
	SELECT format('%s, bitmaps: %s', coalesce(node->>'Custom Plan Provider', node->>'Node Type'),
		node #> '{Plans, -1, Actual Loops}')
	FROM plan_nodes(query) node
	WHERE node->>'Relation Name' = 'ticket'
$$;
CREATE TABLE ticket AS SELECT i AS n, i % 500 AS k, CASE WHEN i <= 10 THEN 9 ELSE i % 4 END AS tenant
	FROM generate_series(1, 20000) i;
CREATE INDEX ON ticket (tenant);
ANALYZE ticket;
SET ccf.pushdown = always;
SET cpu_tuple_cost = 1;
SET enable_indexscan = off;
\set tickets 'SELECT n FROM ticket JOIN dim ON id = k WHERE grp = 7 AND '
SELECT bitmaps(:'tickets' || 'tenant = 1');
SELECT bitmaps(:'tickets' || 'n < 50 AND tenant = 1');
SELECT bitmaps(:'tickets' || 'tenant = 9');

-- It is made after all if the plan is run for a rare value.
SET plan_cache_mode = force_generic_plan;
PREPARE tickets (int) AS :tickets tenant = $1;
SELECT bitmaps('EXECUTE tickets (1)');
SELECT bitmaps('EXECUTE tickets (9)');

-- Rows that the bitmap would lack meet no other condition.
SELECT bitmaps(:'tickets' || '10 / (tenant - 2) < 0 AND tenant = 1');
SELECT bitmaps(:'tickets' || '10 / (tenant - 2) < 0 AND tenant = (SELECT 1)');
SELECT bitmaps(:'tickets' || '10 / (tenant - 2) < 0 AND (tenant = 1 OR tenant > 8)');
SELECT bitmaps(:'tickets' || '10 / (tenant - 2) < 0 AND tenant < ANY (ARRAY[1, 2])');

-- A scan that the user has asked for stays.
SET enable_seqscan = off;
SELECT bitmaps(:'tickets' || 'tenant = 1');

DROP SCHEMA planner CASCADE;
