-- Filters that go into a subquery in FROM, and those that must stay outside.
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql

CREATE TABLE dim AS SELECT i AS id, i % 10 AS grp FROM generate_series(1, 100) i;
CREATE TABLE fact AS SELECT i AS n, nullif(i % 120, 0) AS k, i % 7 AS j FROM generate_series(1, 600) i;
CREATE TABLE other AS SELECT i AS m, nullif(i % 150, 0) AS o FROM generate_series(1, 300) i;
CREATE INDEX dim_ccf ON dim USING ccf (id, grp);
ANALYZE dim, fact, other;
CREATE FUNCTION joined(subquery text) RETURNS SETOF text LANGUAGE sql AS $$
	SELECT verify(format('SELECT s.* FROM (%s) s JOIN dim ON id = k WHERE grp = 1', subquery))
$$;

-- Grouped, made distinct or partitioned by the key, among other columns.
SELECT joined('SELECT k, sum(n) FROM fact GROUP BY j, k HAVING sum(n) > 9');
SELECT joined('SELECT DISTINCT k, j FROM fact');
SELECT joined('SELECT DISTINCT ON (k) k, n FROM fact ORDER BY k, n');
SELECT joined('SELECT k, rank() OVER (PARTITION BY k ORDER BY n), sum(n) OVER (PARTITION BY j, k) FROM fact');
SELECT joined('SELECT k + 1 AS k, count(*) FROM fact GROUP BY 1');
SELECT joined('SELECT k, generate_series(1, j) FROM fact');

-- Arms of set operations, views, CTEs, and subqueries within subqueries.
SELECT joined('SELECT k FROM fact WHERE j > 1 UNION ALL SELECT o FROM other WHERE m > 9');
SELECT joined('SELECT k FROM fact UNION SELECT o FROM other');
SELECT joined('SELECT k FROM fact EXCEPT ALL SELECT o FROM other');
CREATE VIEW totals AS SELECT k, sum(n) AS total FROM fact GROUP BY k;
SELECT joined('SELECT k, rank() OVER (PARTITION BY k ORDER BY total) FROM totals');
SELECT joined('WITH t AS (TABLE totals) TABLE t');

-- Within the subquery it follows joins, but does not start at a side that may be NULL.
SELECT joined('SELECT k, count(m) FROM fact LEFT JOIN other ON o = k GROUP BY k');
SELECT joined('SELECT coalesce(o, 1) AS k, count(*) FROM fact LEFT JOIN other ON m = n GROUP BY 1');

-- Not where a row has a say in the rows of other keys.
SELECT joined('SELECT k FROM fact ORDER BY n LIMIT 50');
SELECT joined('SELECT k FROM fact ORDER BY n OFFSET 50');
SELECT joined('SELECT max(k) AS k FROM fact GROUP BY n / 12');
SELECT joined('SELECT DISTINCT ON (j) k FROM fact ORDER BY j, n');
SELECT joined('SELECT k, rank() OVER (PARTITION BY k ORDER BY n), sum(n) OVER (PARTITION BY j) FROM fact');
SELECT joined('SELECT k, row_number() OVER (ORDER BY n) FROM fact');
SELECT joined('SELECT k, sum(n) FROM fact GROUP BY ROLLUP (k)');
SELECT verify('WITH t AS (TABLE totals) SELECT k FROM t JOIN dim ON id = k WHERE grp = 1 UNION ALL SELECT k FROM t');

-- Nor where that would spare a row its side effects, or on the preserved side of a join.
CREATE SEQUENCE calls;
SELECT joined($$SELECT k, nextval('calls') > 0 FROM fact$$);
SELECT joined('SELECT k FROM fact FOR UPDATE');
SELECT verify('SELECT k, id FROM totals LEFT JOIN dim ON id = k AND grp = 1');

-- A group's rows are equal, yet the join may tell them apart.
CREATE TABLE amount AS SELECT k, n FROM (VALUES (1.0, 1), (1.00, 2), (2.0, 3)) v (k, n);
CREATE TABLE label AS SELECT 1.0 AS number, '1.0' AS word;
CREATE INDEX label_number ON label USING ccf (number);
CREATE INDEX label_word ON label USING ccf (word);
SELECT verify('SELECT total FROM (SELECT k, sum(n) AS total FROM amount GROUP BY k) s JOIN label ON number = k');
CREATE INDEX ON amount ((k::text));
SELECT verify('SELECT total FROM (SELECT k, sum(n) AS total FROM amount GROUP BY k) s JOIN label ON word = k::text');
CREATE EXTENSION citext SCHEMA planner;
CREATE TABLE word AS SELECT k::citext, n FROM (VALUES ('a', 1), ('A', 2), ('b', 3)) v (k, n);
INSERT INTO label VALUES (5, 'a');
SELECT verify('SELECT total FROM (SELECT k, sum(n) AS total FROM word GROUP BY k) s JOIN label ON word = k::text');

-- An arm of another type is converted above its scan.
SELECT joined('SELECT k::numeric::int8 AS k FROM fact UNION SELECT o FROM other');

-- Operands and collected keys go in too.
SELECT verify('SELECT k FROM totals JOIN dim ON id = k WHERE grp = (SELECT min(j) + 1 FROM fact)');
SELECT verify('SELECT g, (SELECT sum(total) FROM totals JOIN dim ON id = k WHERE grp = g) FROM generate_series(1, 3) g');
SET ccf.runtime_filters = 'all';
SELECT verify('SELECT k, total FROM totals JOIN other ON m = k WHERE o < 9');
SELECT verify('SELECT k, total FROM totals WHERE k IN (SELECT o FROM other ORDER BY m LIMIT 3)');

DROP SCHEMA planner CASCADE;
