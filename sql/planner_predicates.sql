-- Which of a source's conditions reach its filter, and parameters in them.
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql

CREATE TABLE dim AS
SELECT i AS id, nullif(i % 10, 0) AS grp, nullif(i % 3, 2) = 1 AS flag,
	(ARRAY['a', 'B', 'c', '7'])[i % 4 + 1] COLLATE "C" AS tag,
	timestamp '2020-01-01' + i % 5 * interval '1 day' AS seen, i % 7 AS unindexed
FROM generate_series(1, 100) i;
CREATE TABLE fact AS SELECT i AS n, i % 120 AS k FROM generate_series(1, 240) i;
CREATE INDEX dim_ccf ON dim USING ccf (id, grp, flag, tag, seen);
ANALYZE dim, fact;
CREATE FUNCTION try_where(condition text) RETURNS SETOF text LANGUAGE sql
	AS $$ SELECT verify('SELECT n FROM fact JOIN dim ON id = k WHERE ' || condition) $$;

-- Comparisons, also commuted and across types.
SELECT try_where('grp <> 1');
SELECT try_where('3 > grp');
SELECT try_where('grp BETWEEN 2::int2 AND 4::int8 AND unindexed = 1');
SELECT try_where('grp < 5000000000');
SELECT try_where('grp < 2.5');
SELECT try_where('grp IN (1, 2, NULL)');
SELECT try_where('grp NOT IN (1, 2)');
SELECT try_where('grp > ANY (ARRAY[7, 8])');

-- Conditions that NULL satisfies.
SELECT try_where('grp IS NULL');
SELECT try_where('grp IS DISTINCT FROM 1');
SELECT try_where('grp IS NOT DISTINCT FROM 1');
SELECT try_where('grp IS NOT DISTINCT FROM (SELECT NULL::int)');
SELECT try_where($$grp <> ALL ('{}'::int[])$$);
SELECT try_where('coalesce(grp, 1) = 1');
SELECT try_where('(grp = 1) IS NOT FALSE');
SELECT try_where('flag');
SELECT try_where('NOT flag');
SELECT try_where('flag IS NOT TRUE');
SELECT try_where('flag IS NOT FALSE');
SELECT try_where('flag IS UNKNOWN');

-- OR: within a column, across columns, and with an arm that the index cannot decide.
SELECT try_where('grp < 2 OR grp > 8 OR grp IS NULL');
SELECT try_where('grp = 1 OR flag');
SELECT try_where('grp = 1 OR unindexed = 1');
SELECT try_where('(grp = 1 AND unindexed = 1) OR grp > 8');

-- Equality holds in any deterministic collation, an order only in the index's own.
SELECT try_where($$tag = 'a' COLLATE "POSIX"$$);
SELECT try_where($$tag < 'a'$$);
SELECT try_where($$tag < 'a' COLLATE "POSIX"$$);

-- A user's expression is never tried on the values in a dictionary.
SELECT try_where($$CASE WHEN id % 4 = 3 THEN tag::int = 7 END$$);

-- Stable expressions are evaluated for each execution, in its time zone.
SELECT try_where($$seen < now() - interval '1 day'$$);
SET DateStyle = ISO;
SET TimeZone = 'UTC';
PREPARE zoned AS SELECT n FROM fact JOIN dim ON id = k WHERE seen < timestamptz '2020-01-02 03:00Z';
SELECT verify('EXECUTE zoned');
SET TimeZone = 'America/New_York';
SELECT verify('EXECUTE zoned',
	$$SELECT n FROM fact JOIN dim ON id = k WHERE seen < '2020-01-01 22:00'$$);

-- Parameters of a generic plan.
SET plan_cache_mode = force_generic_plan;
PREPARE one (int) AS SELECT n FROM fact JOIN dim ON id = k WHERE grp = $1;
SELECT verify('EXECUTE one (1)');
SELECT verify('EXECUTE one (2)');
EXECUTE one (NULL);
PREPARE several (int[]) AS SELECT n FROM fact JOIN dim ON id = k WHERE grp <> ALL ($1);
SELECT verify($$EXECUTE several ('{1, 2}')$$);
SELECT verify($$EXECUTE several ('{}')$$);
EXECUTE several ('{1, NULL}');
EXECUTE several (NULL);

-- A value is not computed ahead of the test that guards it.
PREPARE guarded (int) AS SELECT n FROM fact
	JOIN (SELECT id FROM dim WHERE $1 <> 0 AND grp = 9 / $1) d ON id = k;
EXECUTE guarded (0);
SELECT verify('EXECUTE guarded (3)');
RESET plan_cache_mode;

-- Parameters that change on a rescan, to NULL too.
CREATE TABLE wanted AS SELECT unnest('{1, 2, NULL, 2, 50, 3}'::int[]) AS w;
SELECT try_where('grp = (SELECT min(w) FROM wanted)');
SELECT verify('SELECT w, (SELECT sum(n) FROM fact JOIN dim ON id = k WHERE grp = w) FROM wanted');
SELECT verify('SELECT w, n FROM wanted,
	LATERAL (SELECT n FROM fact JOIN dim ON id = k WHERE grp = w OFFSET 0) j');

-- The filtered scan also returns the parameter, as a column.
CREATE INDEX fact_k ON fact (k);
SET enable_seqscan = off;
\set arms 'SELECT w, (SELECT sum(n + v) FROM dim JOIN (SELECT n, k, w AS v FROM fact'
\set arms :arms ' UNION ALL SELECT n, k, w FROM fact) f ON id = k WHERE grp = w AND k > 0) FROM wanted'
SELECT verify(:'arms');
SET enable_bitmapscan = off;
SELECT filtering_nodes(:'arms');
SELECT verify(:'arms');
RESET enable_bitmapscan;
RESET enable_seqscan;
DROP INDEX fact_k;

-- Expression columns, and a partial index only where the query implies its condition.
DROP INDEX dim_ccf;
CREATE INDEX dim_part ON dim USING ccf (id, upper(tag)) WHERE grp > 5;
SELECT try_where($$grp > 7 AND upper(tag) = 'A'$$);
SELECT try_where('grp > 4');
SELECT verify('SELECT id, n FROM dim LEFT JOIN fact ON id = k');

-- An index whose build failed lacks rows.
DROP INDEX dim_part;
CREATE INDEX CONCURRENTLY dim_invalid ON dim USING ccf (id, (1 / (id - 50)));
SELECT try_where('grp = 1');

DROP SCHEMA planner CASCADE;
