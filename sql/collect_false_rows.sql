-- A filter must not make the plan fail on rows that stock never has, or never reads.
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql
LOAD 'ccf';
SET ccf.runtime_filters = 'all';
SET join_collapse_limit = 1;

-- Only the first row of each key has a quantity.
CREATE TABLE dim AS SELECT i AS id, i % 10 AS grp FROM generate_series(1, 500) i;
CREATE TABLE sale AS SELECT 1 + i % 500 AS k, i AS n, (i < 500)::int AS qty FROM generate_series(0, 19999) i;
ANALYZE dim, sale;

-- A filter that starts late or rests leaves a part of a group, whose sums are false.
\set grouped 'SELECT count(*), sum(r) FROM dim JOIN (SELECT k, '
\set rest ' AS r FROM sale GROUP BY k) s ON id = k WHERE id + 0 BETWEEN 2 AND 500'
SELECT verify(:'grouped' || 'sum(n) / sum(qty)' || :'rest');
SELECT verify(:'grouped' || 'sum(n) / nullif(sum(qty), 0)' || :'rest');
SELECT verify(:'grouped' || 'sum(n) / count(*)' || :'rest');
SELECT verify('SELECT count(*), sum(r) FROM dim
	JOIN (SELECT k, n / sum(qty) OVER (PARTITION BY k) AS r FROM sale) s ON id = k WHERE id + 0 > 1');

-- One that crosses a left join from a third table makes NULLs.
CREATE TABLE detail AS SELECT id AS x, 1 + id % 5 AS v FROM dim;
ANALYZE detail;
\set crossed 'SELECT count(*) FROM generate_series(1, 500) a (x) LEFT JOIN detail USING (x)'
\set crossed :crossed ' JOIN dim ON id = a.x WHERE grp = 3 AND '
SELECT verify(:'crossed' || 'coalesce(v, 0) > 0');
SELECT verify(:'crossed' || '10 / coalesce(v, 0) > 0');
SET ccf.runtime_filters = off;
CREATE INDEX dim_ccf ON dim USING ccf (id, grp);
SELECT line FROM verify(:'crossed' || 'coalesce(v, 0) > 0') line WHERE line ^@ 'detail';
SELECT line FROM verify(:'crossed' || '10 / coalesce(v, 0) > 0') line WHERE line ^@ 'detail';
DROP INDEX dim_ccf;
SET ccf.runtime_filters = 'all';
RESET join_collapse_limit;

-- A merge join stops at the first row beyond its other side's last, so that one must stay.
CREATE TABLE sorted AS SELECT lpad((i / 20)::text, 4, '0') AS a, i AS n FROM generate_series(0, 3999) i;
CREATE TABLE few AS SELECT lpad((i * 5)::text, 4, '0') AS id, i AS n FROM generate_series(1, 20) i;
CREATE INDEX ON sorted (a);
ANALYZE sorted, few;
SET enable_hashjoin = off;
SET enable_nestloop = off;
SET enable_seqscan = off;
\set merged 'SELECT count(*) FROM sorted JOIN few ON a = id WHERE few.n % 10 = 0 AND '
SELECT verify(:'merged' || 'sorted.n <> 2030');
SELECT verify(:'merged' || '1000 / (sorted.n - 2030) <> 77777');

DROP SCHEMA planner CASCADE;
