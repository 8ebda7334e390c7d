-- Keys that are collected as a query runs: from which sources, and along which joins.
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql

-- fact has keys that dim lacks, and NULLs.  No table has a ccf index yet.
CREATE TABLE dim AS SELECT i AS id, i % 10 AS grp, 'name ' || i AS name,
	jsonb_build_object('size', i % 20) AS doc FROM generate_series(1, 100) i;
CREATE TABLE fact AS SELECT i AS n, nullif(i % 120, 0) AS k, i % 7 AS j FROM generate_series(1, 6000) i;
INSERT INTO dim VALUES (NULL, 1, 'name 1', '{}');
CREATE FUNCTION is_wanted(int) RETURNS bool IMMUTABLE PARALLEL SAFE LANGUAGE plpgsql
	AS 'BEGIN RETURN $1 % 10 = 1; END';
ANALYZE dim, fact;
\set join 'SELECT n FROM fact JOIN dim ON id = k WHERE '

-- By default, only a statement that reads some table with a ccf index collects keys.
RESET ccf.runtime_filters;
CREATE TABLE indexed AS SELECT 1 AS one;
CREATE INDEX ON indexed USING ccf (one);
SELECT verify(:'join' || 'grp = 1');
SELECT verify(:'join' || 'grp = 1 AND EXISTS (TABLE indexed)');
SELECT verify('SELECT (SELECT count(*) FROM (' || :'join' || 'grp = 1) j) FROM indexed');
SELECT verify(:'join' || 'grp = 1 UNION ALL TABLE indexed');
SET ccf.runtime_filters = off;
SELECT verify(:'join' || 'grp = 1 AND EXISTS (TABLE indexed)');
SET ccf.runtime_filters = 'all';
SELECT verify(:'join' || 'grp = 1');

-- A cached plan heeds both settings.
PREPARE cached AS :join grp = 1;
SELECT rows_from('EXECUTE cached', 'fact');
SET ccf.runtime_filters = off;
SELECT rows_from('EXECUTE cached', 'fact');
SET ccf.runtime_filters = 'all';
SET ccf.pushdown = off;
SELECT rows_from('EXECUTE cached', 'fact');
SET ccf.pushdown = always;

EXPLAIN (COSTS OFF) SELECT n FROM fact JOIN dim d ON id = k WHERE is_wanted(id);

-- Any condition will do.
SELECT verify(:'join' || $$name LIKE 'name 1_'$$);
SELECT verify(:'join' || 'is_wanted(id)');
SELECT verify(:'join' || $$(grp = 1 OR name ~ '22$')$$);
SELECT verify(:'join' || $$doc @> '{"size": 3}'$$);
SELECT verify(:'join' || 'id BETWEEN 5 AND 9');
SELECT verify(:'join' || '(grp = 1 AND j = 2 OR grp = 2 AND j = 3)');
SELECT collectors(:'join' || 'grp = 11'), rows_from(:'join' || 'grp = 11', 'fact');

-- So will any relation.
\set from 'SELECT n FROM fact WHERE k IN '
SELECT verify(:'from' || '(SELECT DISTINCT id FROM dim WHERE grp = 1)');
SELECT verify(:'from' || '(SELECT max(id) FROM dim GROUP BY grp HAVING sum(id) > 520)');
SELECT verify(:'from' || '(SELECT id FROM dim ORDER BY name, id LIMIT 5)');
SELECT verify(:'from' || '(SELECT * FROM (VALUES (3), (NULL), (500), (77)) v)');
SELECT verify(:'from' || '(SELECT unnest(ARRAY[3, 77]))');
SELECT verify('SELECT n FROM fact JOIN generate_series(10, 30, 5) s ON s = k');
SELECT verify('SELECT n FROM fact WHERE EXISTS (SELECT FROM dim WHERE id = k AND is_wanted(id))');
SELECT verify('WITH few AS (SELECT id FROM dim WHERE grp = 1)
	SELECT n FROM fact JOIN few ON id = k UNION ALL TABLE few');

-- The preserved side of an outer join is never filtered, and the other is.
SELECT verify('SELECT n, id FROM fact LEFT JOIN dim ON id = k AND is_wanted(id)');
SELECT verify('SELECT n, id FROM dim LEFT JOIN fact ON id = k WHERE is_wanted(id)');
SELECT verify('SELECT n FROM fact WHERE k NOT IN (SELECT id FROM dim WHERE grp = 2)');
SELECT verify('SELECT n, id FROM fact FULL JOIN (SELECT * FROM dim WHERE grp = 1) d ON id = k');

-- A key of two columns is tested whole, besides each column.
SELECT verify('SELECT n FROM fact JOIN dim ON id = k AND grp = j WHERE is_wanted(id + 1)');

-- If an index decides every condition, nothing is collected; else both filter.
CREATE INDEX dim_ccf ON dim USING ccf (id, grp);
SELECT verify(:'join' || 'grp = 1');
SELECT verify(:'join' || $$grp = 1 AND name LIKE '%1_'$$);
DROP INDEX dim_ccf;

-- A chain, by taps alone: none of these conditions may be evaluated ahead of the plan.
CREATE TABLE top AS SELECT i AS grp, i + 10 AS code FROM generate_series(0, 9) i;
ANALYZE top;
\set chain 'SELECT n FROM fact JOIN dim ON id = k JOIN top USING (grp) WHERE '
SELECT verify(:'chain' || 'is_wanted(code)');
SELECT collectors(:'chain' || 'is_wanted(code)');

-- By prescans alone, where no join has a side to tap; and from the large table to the small.
SET enable_hashjoin = off;
SET enable_mergejoin = off;
SELECT verify(:'chain' || 'code = 11');
SELECT collectors(:'chain' || 'code = 11');
SELECT verify(:'chain' || 'n < 4');

-- Through an outer join, and from an index through a prescan.
SELECT verify('SELECT a.n, b.n AS m FROM dim JOIN fact a ON id = a.n LEFT JOIN fact b ON b.k = a.n WHERE grp = 1');
CREATE INDEX top_ccf ON top USING ccf (grp, code);
SELECT verify(:'chain' || 'code = 11');
DROP INDEX top_ccf;

-- Prescans never wait for each other, even if the joins form a cycle.
SELECT verify(:'chain' || 'code < 14 AND code = j + 10 AND n < 3000 AND id < 90');

-- A prescan of partitions, of VALUES, and of an array that is a parameter.
CREATE TABLE parts (id int, grp int) PARTITION BY RANGE (id);
CREATE TABLE part1 PARTITION OF parts FOR VALUES FROM (0) TO (50);
CREATE TABLE part2 (grp int, id int);
ALTER TABLE parts ATTACH PARTITION part2 DEFAULT;
INSERT INTO parts SELECT id, grp FROM dim;
ANALYZE parts;
SELECT verify('SELECT n FROM fact JOIN parts ON id = k WHERE grp = 1');
SELECT verify('SELECT n FROM fact JOIN (VALUES (3), (77)) v (id) ON id = k');
SET plan_cache_mode = force_generic_plan;
PREPARE listed (int[]) AS SELECT n FROM fact JOIN unnest($1) id ON id = k;
SELECT verify($$EXECUTE listed ('{3, 77}')$$);
SELECT verify($$EXECUTE listed ('{5}')$$);
RESET plan_cache_mode;

-- A prescan for a correlated subquery runs once.
SELECT verify('SELECT (SELECT count(*) FROM fact JOIN dim ON id = k WHERE dim.grp = 1 AND j = top.grp) FROM top');

-- A merge join's sorted side is tapped, whichever it reads first.
RESET enable_mergejoin;
SET enable_nestloop = off;
SELECT verify('SELECT count(*) FROM (' || :'join' || 'is_wanted(id)) j');
SELECT verify('SELECT n, id FROM dim LEFT JOIN fact ON id = k WHERE is_wanted(id)');
RESET enable_hashjoin;
RESET enable_nestloop;

-- Statements that write.
SELECT verify('WITH gone AS (DELETE FROM fact USING dim WHERE id = k AND is_wanted(id) RETURNING n) TABLE gone');
SELECT verify('WITH new AS (UPDATE fact a SET k = a.k + 1 FROM fact b WHERE b.n = a.k AND b.n < 9
	RETURNING a.n, a.k) TABLE new');
SELECT verify('WITH gone AS (DELETE FROM parts USING fact WHERE id = k AND grp = 1 RETURNING id) TABLE gone');

-- Integers are exact in a bitmap while that fits; other sets fill up, and are then abandoned.
CREATE TABLE many AS SELECT i, i * 1000003::int8 AS sparse FROM generate_series(1, 100000) i;
ANALYZE many;
SET work_mem = 64;
SET enable_mergejoin = off;
CREATE FUNCTION collect(key text, count int, OUT form text, OUT kb int, OUT passed numeric)
LANGUAGE plpgsql AS $$
DECLARE
	query text := format('SELECT count(*) FROM many a WHERE %I IN
		(SELECT %1$I FROM (SELECT * FROM many LIMIT %s) b WHERE i %% 2 = 0)', key, count * 2);
BEGIN
	PERFORM verify(query);
	SELECT node->>'Key Set', node->'Key Set Memory' INTO form, kb FROM plan_nodes(query) node
	WHERE node ? 'CCF Keys';
	SELECT round((node->'Actual Rows')::numeric / count, 1) INTO passed FROM plan_nodes(query) node
	WHERE node ? 'CCF Filters';
END $$;
SELECT form, kb < 32, passed FROM collect('i', 40000);
SELECT form, kb < 32, passed FROM collect('sparse', 100);
SELECT form, kb < 32, passed BETWEEN 1.1 AND 2 FROM collect('sparse', 20000);
INSERT INTO many SELECT i, i * 1000003::int8 FROM generate_series(100001, 200000) i;
SELECT form, kb, passed FROM collect('sparse', 100000);

DROP SCHEMA planner CASCADE;
