-- Sources that several filters share.
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql

CREATE TABLE dim AS SELECT i AS id, i / 100 AS grp FROM generate_series(1, 2000) i;
CREATE TABLE fact AS SELECT i AS n, i / 10 AS k, i / 10 AS k2, i / 1000 AS grp FROM generate_series(1, 5000) i;
CREATE UNIQUE INDEX ON dim (id);
CREATE INDEX dim_ccf ON dim USING ccf (id, grp);
ANALYZE dim, fact;
SET enable_hashjoin = off;
SET enable_mergejoin = off;
SET enable_material = off;
SET enable_seqscan = off;

-- The scan runs the subquery and opens the source anew, while the probe above waits for a row.
\set join 'SELECT n FROM fact JOIN dim ON id = k AND id = coalesce(k2, fact.tableoid::int) AND fact.grp = dim.grp WHERE dim.grp = (SELECT 1)'
SELECT filtering_nodes(:'join');
SELECT verify(:'join');

-- An operand that is not as stable as it claims has two filters of one scan open it in turn.
CREATE SEQUENCE ticks;
CREATE FUNCTION above(int) RETURNS int STABLE LANGUAGE plpgsql AS 'BEGIN RETURN $1 + nextval(''ticks''); END';
SELECT verify('SELECT (SELECT count(*) FROM fact JOIN dim ON id = k AND id = k2 WHERE dim.grp < above(g)) FROM generate_series(99, 100) g');

DROP SCHEMA planner CASCADE;
