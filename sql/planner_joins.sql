-- Which sides of which joins are filtered.
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql

-- dim has keys 1 to 100; the others have keys that it lacks, and NULLs.
CREATE TABLE dim AS SELECT i AS id, i % 10 AS grp FROM generate_series(1, 100) i;
CREATE TABLE fact AS SELECT i AS n, nullif(i % 120, 0) AS k FROM generate_series(1, 600) i;
CREATE TABLE other AS SELECT i AS m, nullif(i % 150, 0) AS j FROM generate_series(1, 300) i;
INSERT INTO dim VALUES (NULL, 1), (0, 2), (110, NULL);
CREATE INDEX dim_ccf ON dim USING ccf (id, grp);
ANALYZE dim, fact, other;

-- Inner joins: with a predicate, without one, and through a third table.
SELECT verify('SELECT n FROM fact JOIN dim ON id = k WHERE grp = 1');
SELECT verify('SELECT n FROM fact JOIN dim ON id = k');
SELECT verify('SELECT n, m FROM fact, other, dim WHERE k = j AND j = id AND grp = 1');
SELECT verify('SELECT a.id FROM dim a JOIN dim b USING (id) WHERE a.grp < 3 AND b.grp > 1');

-- A semijoin is filtered on either side.
SELECT verify('SELECT n FROM fact WHERE k IN (SELECT id FROM dim WHERE grp = 1)');
SELECT verify('SELECT id FROM dim WHERE grp = 1 AND EXISTS (SELECT FROM fact WHERE k = id)');

-- The nullable side of an outer join is filtered, the preserved side never.
SELECT verify('SELECT id, n FROM dim LEFT JOIN fact ON k = id WHERE grp = 1');
SELECT verify('SELECT id, n FROM fact RIGHT JOIN dim ON k = id AND grp = 1');
SELECT verify('SELECT id, n FROM fact LEFT JOIN dim ON k = id AND grp = 1');
SELECT verify('SELECT id, n FROM fact FULL JOIN (SELECT * FROM dim WHERE grp = 1) d ON k = id');

-- So with anti joins.
SELECT verify('SELECT id FROM dim WHERE grp = 1 AND NOT EXISTS (SELECT FROM fact WHERE k = id)');
SELECT verify('SELECT n FROM fact WHERE NOT EXISTS (SELECT FROM dim WHERE k = id AND grp = 1)');
SELECT verify('SELECT n FROM fact LEFT JOIN dim ON k = id AND grp = 1 WHERE id IS NULL');

-- A filter goes on from one nullable side to the next, and into an inner join there.
SELECT verify('SELECT id, n, m FROM dim LEFT JOIN fact ON k = id LEFT JOIN other ON j = k
	WHERE grp = 1');
SELECT verify('SELECT id, n, m FROM dim LEFT JOIN (fact JOIN other ON j = k) ON k = id
	WHERE grp = 1');

-- An ON condition holds for its own join only.
SELECT verify('SELECT id, n, m FROM dim LEFT JOIN fact ON k = id AND grp = 1
	LEFT JOIN other ON j = id AND grp = 2');

-- A condition above the join may be met by a row of NULLs.
SELECT verify('SELECT n, m FROM other LEFT JOIN dim ON id = j LEFT JOIN fact ON k = id
	WHERE grp IS NULL');

-- Where NULL is replaced, dropping a row would make a match, or a match needs no row.
SELECT verify('SELECT m FROM other LEFT JOIN fact ON n = m JOIN dim ON id = coalesce(k, 1)
	WHERE grp = 1');
SELECT verify('SELECT id, m FROM dim LEFT JOIN (other LEFT JOIN fact ON n = m)
	ON id = coalesce(k, 1) WHERE grp = 1');
SELECT verify('SELECT id, m FROM dim
	LEFT JOIN (other LEFT JOIN (SELECT n, coalesce(k, 1) AS k FROM fact) f ON n = m)
	ON id = coalesce(k, 11) WHERE grp = 1');
DELETE FROM dim WHERE id IS NULL;
CREATE INDEX dim_coalesce ON dim USING ccf (coalesce(id, 115), grp);
SELECT verify('SELECT m, n FROM other LEFT JOIN dim ON grp = m
	LEFT JOIN fact ON k = coalesce(id, 115)');
DROP INDEX dim_coalesce;
INSERT INTO dim VALUES (NULL, 1);

-- Conditions that are not equijoins.
SELECT verify('SELECT id FROM dim WHERE grp = 1 AND id NOT IN (SELECT k FROM fact)');
SELECT verify('SELECT n FROM fact WHERE k NOT IN (SELECT id FROM dim WHERE grp = 3)');
SELECT verify('SELECT n FROM fact JOIN dim ON k IS NOT DISTINCT FROM id WHERE grp = 1');
SELECT verify('SELECT n, id FROM fact JOIN dim ON k = id OR n = 2 WHERE grp = 1');
SELECT verify('SELECT n, id FROM dim LEFT JOIN fact ON k < id WHERE grp = 1');

-- Two columns that equal one constant need not meet.
SELECT verify('SELECT n FROM fact LEFT JOIN dim ON id = k AND grp = 1 WHERE k = 2');

-- Nothing moves below a LIMIT, a window, grouping sets or a shared CTE ...
SELECT verify('SELECT n FROM (SELECT * FROM fact ORDER BY n LIMIT 30) f JOIN dim ON id = k
	WHERE grp = 1');
SELECT verify('SELECT r FROM (SELECT k, rank() OVER (ORDER BY n) AS r FROM fact) f
	JOIN dim ON id = k WHERE grp = 1');
SELECT verify('SELECT c FROM (SELECT k, count(*) AS c FROM fact GROUP BY ROLLUP (k)) f
	JOIN dim ON id = coalesce(k, 1) WHERE grp = 1');
SELECT verify('WITH f AS (TABLE fact)
	SELECT n FROM f JOIN dim ON id = k WHERE grp = 1 UNION ALL SELECT n FROM f');

-- ... but joins inside them are filtered, and so are those of views and CTEs.
CREATE VIEW joined AS SELECT n, grp FROM fact JOIN dim ON id = k;
SELECT verify('SELECT n FROM joined WHERE grp = 1');
SELECT verify('SELECT n FROM (SELECT n FROM joined WHERE grp = 1 ORDER BY n LIMIT 7) j');
SELECT verify('WITH j AS MATERIALIZED (SELECT n FROM joined WHERE grp = 1) TABLE j');

-- A volatile function is no key and no predicate, and is called for every row.
CREATE SEQUENCE calls;
SELECT verify('SELECT n FROM fact JOIN dim ON id = k + (random() * 0)::int WHERE grp = 1');
SELECT verify('SELECT n FROM fact JOIN dim ON id = k WHERE grp = 1 + (random() * 0)::int');
SET enable_nestloop = off;
SELECT count(*) FROM fact JOIN dim ON id = k WHERE grp = 1 AND nextval('calls') + n > 0;
SELECT currval('calls');
RESET enable_nestloop;

-- A sample is drawn before it is filtered.
SELECT verify('SELECT n FROM fact TABLESAMPLE SYSTEM (100) JOIN dim ON id = k WHERE grp = 1');

-- A join that the planner removes filters nothing.
CREATE UNIQUE INDEX dim_unique ON dim (id);
SELECT verify('SELECT n FROM fact LEFT JOIN dim ON id = k AND grp = 1');
DROP INDEX dim_unique;

-- Statements that write.
SELECT verify('WITH w AS (UPDATE fact SET n = -n FROM dim WHERE id = k AND grp = 1 RETURNING n)
	TABLE w');
SELECT verify('WITH w AS (UPDATE fact SET (n, k) = (SELECT -n, k + grp) FROM dim
	WHERE id = k AND grp = 1 RETURNING n, k) TABLE w');
SELECT verify('WITH w AS (DELETE FROM fact USING dim WHERE id = k AND grp = 1 RETURNING n)
	TABLE w');
SELECT verify('WITH w AS (INSERT INTO dim SELECT k + 1, 1 FROM fact JOIN dim ON id = k
	WHERE grp = 1 RETURNING id) TABLE w');
SELECT verify('SELECT n FROM fact JOIN dim ON id = k WHERE grp = 1 FOR UPDATE');
\set merge 'MERGE INTO fact USING (SELECT * FROM dim WHERE grp = 1) d ON id = k '
\set merge :merge 'WHEN MATCHED THEN DELETE WHEN NOT MATCHED THEN INSERT VALUES (0, id)'
SELECT filtering_nodes(:'merge');
:merge;
SELECT count(*) AS remaining, count(*) FILTER (WHERE n = 0) AS inserted FROM fact;

DROP SCHEMA planner CASCADE;
