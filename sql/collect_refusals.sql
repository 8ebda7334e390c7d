-- Keys that must not be collected, or not early, or not kept.
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql
LOAD 'ccf';
SET ccf.runtime_filters = 'all';

CREATE TABLE dim AS SELECT i AS id, i % 10 AS grp FROM generate_series(1, 100) i;
CREATE TABLE fact AS SELECT i AS n, 1 + i % 500 AS k, i % 7 AS j FROM generate_series(1, 3000) i;
CREATE TABLE repeated AS SELECT i AS x, i % 7 AS y FROM generate_series(1, 20) i, generate_series(1, 1000);
ANALYZE dim, fact, repeated;
CREATE SEQUENCE calls;
CREATE FUNCTION next_run() RETURNS int8 STABLE LANGUAGE plpgsql AS $$ BEGIN RETURN nextval('calls'); END $$;

-- The filters on fact; fails if the answer changes.
CREATE FUNCTION filters(query text) RETURNS text LANGUAGE sql AS $$
	SELECT coalesce(string_agg(line, '; '), 'none') FROM verify(query) line WHERE line ^@ 'fact'
$$;

-- This outer side is empty, so stock never reads the inner one.  A pull must not fail on it:
-- in making it unique, in a key, or in a constant.  OFFSET rules prescans out.
SET enable_nestloop = off;
SET enable_mergejoin = off;
CREATE VIEW costly AS SELECT x, y FROM repeated WHERE x < 3 AND md5(x::text) IS NOT NULL OFFSET 0;
\set empty 'SELECT count(*) FROM (SELECT DISTINCT k, j FROM fact WHERE n + 0 < 0) f WHERE '
SELECT filters(:'empty' || '(k, j) IN (SELECT x, y FROM costly)') <> 'none';
SELECT filters(:'empty' || '(k, j) IN (SELECT x, 10 / (y - 2) FROM costly)');
SELECT filters(:'empty' || 'EXISTS (SELECT FROM costly WHERE 10 / (y - 2) = k AND x > j)');
SET plan_cache_mode = force_generic_plan;
PREPARE divided (int) AS :empty (k, j) IN (SELECT x, y FROM costly WHERE y < 10 / $1);
SELECT filters('EXECUTE divided (0)') <> 'none';
RESET plan_cache_mode;

-- One that can fail is pulled after a row of fact, unless a condition may yet drop that row.
\set grouped 'SELECT count(*) FROM (SELECT k, j FROM fact WHERE '
\set fallible ') f WHERE (k, j) IN (SELECT x, y FROM costly WHERE 10 / (y - 2) <> 0)'
SELECT filters(:'grouped' || 'n + 0 < 0 GROUP BY k, j' || :'fallible');
SELECT filters(:'grouped' || 'n + 0 > 0 GROUP BY k, j HAVING min(n) NOT BETWEEN 0 AND 9999' || :'fallible');
SELECT filters(:'grouped' || 'n + 0 > 0 GROUP BY k, j' || :'fallible' || ' AND j NOT IN (SELECT grp FROM dim)');

-- A hash join computes no second key where the first is NULL.
CREATE TABLE holed AS SELECT CASE WHEN grp > 0 THEN id END AS id, grp FROM dim;
ANALYZE holed;
SELECT filters('SELECT n FROM fact JOIN holed ON k = id AND j = 10 / grp WHERE grp < 5');

-- Volatile conditions: within the side that has the keys, and on a subquery that would get them.
SET join_collapse_limit = 1;
\set joined 'SELECT n FROM fact JOIN (dim a JOIN dim b ON a.id = b.id AND '
\set rest ' > a.grp - b.grp) ON k = a.id WHERE 10 / a.id > 0 AND 10 / b.id > 0'
SELECT filters(:'joined' || '1' || :'rest') <> 'none';
SELECT filters(:'joined' || $$nextval('calls')$$ || :'rest');
RESET join_collapse_limit;
\set distinct 'SELECT j FROM (SELECT DISTINCT k, j FROM fact) f JOIN dim ON id = k WHERE grp = 1'
SELECT filters(:'distinct');
SELECT filters(:'distinct' || $$ AND nextval('calls') > j - j$$);

-- A side that gives other keys when its join is rescanned is collected again.
RESET enable_nestloop;
SET enable_material = off;
SET work_mem = 64;
SELECT filters('SELECT count(*), sum(n) FROM generate_series(1, 3) g LEFT JOIN (fact
	JOIN (SELECT n AS id FROM fact OFFSET next_run() % 3 * 100 LIMIT 2500) d ON n = id) ON j + 9 > g');
RESET work_mem;

-- One with a parameter from a nested loop is not tapped.  These keys are a prescan's.
CREATE INDEX dim_id ON dim (id);
SET enable_seqscan = off;
SET join_collapse_limit = 1;
SELECT filters('SELECT g, n FROM (VALUES (3), (9), (5)) v (g)
	LEFT JOIN (fact JOIN dim ON id + 0 = k) ON id BETWEEN g AND g + 1');
RESET join_collapse_limit;
RESET enable_seqscan;
RESET enable_material;
DROP INDEX dim_id;

-- Nor for a cursor that may go back.  The calls count the rows that pass.
SET enable_nestloop = off;
\set counted 'SELECT n FROM fact JOIN (SELECT id FROM dim LIMIT 2) d ON id = k WHERE next_run() > n - n'
BEGIN;
DECLARE onward NO SCROLL CURSOR FOR :counted;
DECLARE scrolling SCROLL CURSOR FOR :counted;
SELECT setval('calls', 1);
MOVE ALL IN onward;
SELECT currval('calls') < 3000;
MOVE ALL IN scrolling;
SELECT currval('calls') > 3000;
COMMIT;

-- A prescan takes no subquery or CTE, no key that can fail, and gives up on one that overflows.
RESET enable_nestloop;
SET enable_hashjoin = off;
SELECT filters('SELECT n FROM fact JOIN dim ON id = k WHERE grp = 1');
SELECT filters('SELECT n FROM fact JOIN (SELECT DISTINCT id FROM dim WHERE grp = 1) d ON id = k');
SELECT filters('WITH d AS MATERIALIZED (SELECT id FROM dim WHERE grp = 1) SELECT n FROM fact JOIN d ON id = k');
SELECT filters('SELECT n FROM fact JOIN dim ON 10 / grp = k WHERE id < 20 AND n + 0 < 0');
INSERT INTO dim VALUES (2147483647, 1);
SELECT line FROM collectors('SELECT n FROM fact JOIN dim ON id + 1 = k WHERE grp = 1 AND n + 0 < 0') line
WHERE line ~ 'dim';

-- It starts no workers, as it may run within a Gather's.
SET max_parallel_workers_per_gather = 2;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SELECT DISTINCT node @? 'strict $.**."Workers Planned"'
FROM plan_nodes('SELECT n FROM fact JOIN repeated ON x = k WHERE y = 1 AND n < 3') node
WHERE node ? 'CCF Keys';

-- Keys from above a Gather reach only a parallel scan.
RESET enable_hashjoin;
SET enable_nestloop = off;
SET join_collapse_limit = 1;
ALTER TABLE fact SET (parallel_workers = 0);
\set above 'SELECT count(*) FROM repeated JOIN fact ON n = x JOIN (SELECT id FROM dim ORDER BY id LIMIT 3) d ON id = k'
SELECT has_node(:'above', 'Gather'), filters(:'above');

DROP SCHEMA planner CASCADE;
