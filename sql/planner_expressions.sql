-- Keys that are expressions or of another type, and seeks in a B-tree.
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql

CREATE TABLE dim AS SELECT i AS id, i % 10 AS grp, 'c' || i AS code, date '2020-01-01' + i AS day
	FROM generate_series(-20, 80) i;
CREATE TABLE fact AS SELECT i AS n, k, k::int2 AS small, k::int8 AS big, k::numeric AS num,
	'C' || k AS code, timestamp '2020-01-01' + k * interval '12 hours' AS at
	FROM generate_series(1, 600) i, nullif(i % 120 - 30, 0) k;
INSERT INTO dim VALUES (NULL, 1, NULL, 'infinity'), (NULL, 1, NULL, '1999-12-31');
INSERT INTO fact (n, at) VALUES (601, 'infinity'), (602, '-infinity'), (603, '1999-12-31 12:00');
CREATE INDEX dim_id ON dim USING ccf (id, grp);
CREATE INDEX dim_code ON dim USING ccf (code, grp);
CREATE INDEX dim_day ON dim USING ccf (day, grp);
ANALYZE dim, fact;
CREATE FUNCTION joined_on(condition text) RETURNS SETOF text LANGUAGE sql AS $$
	SELECT verify(format('SELECT n FROM fact JOIN dim ON %s WHERE abs(grp) = 1 AND grp IN (1, -1)', condition))
$$;

-- The target's key is computed on the page.
SELECT joined_on(condition) FROM unnest(ARRAY['id = k + 1', 'id = 5 - k', 'id = small * 2 - 1',
	'id = big / 3', 'id = k % 7', 'id = big::int', 'id::int8 = big', 'dim.code = lower(fact.code)',
	'day = at::date', 'day = at', 'day = at::date + 1']) condition;
SELECT filtering_nodes('SELECT n FROM fact JOIN dim ON dim.code = lower(fact.code) WHERE grp = 1');

-- A row whose key overflows is passed on: to a condition that drops it, or to the join's error.
INSERT INTO fact (n, k, small, big) VALUES (-1, 2147483647, 32767, 9223372036854775807);
SELECT joined_on(condition || ' AND n > 0')
FROM unnest(ARRAY['id = k + 1', 'id = big::int', 'id = big * 2 + 1', 'id = small + 1::int2']) condition;
SET enable_nestloop = off;
SELECT count(*) FROM fact JOIN dim ON id = k + 1 WHERE grp = 1;
RESET enable_nestloop;

-- Any other key that could fail is left alone.
SELECT joined_on('id = 60 / (k + 31) AND n > 0');

-- Collected keys may be expressions too, and of any type that the join can hash.
DELETE FROM fact WHERE n < 0;
DROP INDEX dim_id, dim_code, dim_day;
SET ccf.runtime_filters = 'all';
SELECT joined_on(condition) FROM unnest(ARRAY['id + 1 = k', 'id = num', 'upper(dim.code) = fact.code',
	'abs(id) = k']) condition;
SELECT verify('SELECT n FROM fact JOIN dim ON day = at WHERE grp = 1');

-- One that overflows is not known, so nothing is.
INSERT INTO dim VALUES (2147483647, 1);
SET enable_hashjoin = off;
SET enable_mergejoin = off;
\set overflow 'SELECT n FROM fact JOIN dim ON id + 1 = k WHERE grp = 1 AND n + 0 < 0'
SELECT verify(:'overflow');
SELECT collectors(:'overflow');
RESET enable_hashjoin;
RESET enable_mergejoin;

-- An index scan skips ahead to the keys that pass, and keeps its order.
CREATE TABLE sorted AS SELECT i AS n, nullif(i / 500 - 10, 5) AS k, i % 3 AS j FROM generate_series(1, 50000) i;
INSERT INTO sorted VALUES (0, 2147483647, 0), (0, -2147483648, 0);
CREATE INDEX sorted_k ON sorted (k, j);
VACUUM ANALYZE sorted;
SET enable_seqscan = off;
SET enable_bitmapscan = off;
SET enable_nestloop = off;
CREATE FUNCTION seeks(query text, OUT seeks float8, OUT rows numeric) LANGUAGE sql AS $$
	SELECT count(*) FROM verify(query);
	SELECT sum((node->'Seeks by CCF')::float8), rows_from(query, 'sorted') FROM plan_nodes(query) node
$$;
\set listed ' FROM sorted WHERE k IN (SELECT unnest(ARRAY[-7, 20, 21, 60]))'
SELECT * FROM seeks('SELECT count(*), sum(j)' || :'listed');
SELECT * FROM seeks('SELECT count(*), sum(n)' || :'listed');
SELECT * FROM seeks('SELECT count(*)' || :'listed' || ' AND k > (SELECT 0) AND j = (SELECT 1)');
SELECT * FROM seeks('SELECT count(*) FROM sorted WHERE k IN (SELECT unnest(ARRAY[2147483647, 2147483646]))');
SET enable_hashjoin = off;
SELECT * FROM seeks('SELECT count(*), sum(n)' || :'listed');
RESET enable_hashjoin;

-- It starts from the beginning again when it is rescanned, with an index's keys too.
CREATE INDEX dim_id ON dim USING ccf (id, grp) WHERE id < 100;
SELECT seeks > 0, rows < 50000 FROM seeks('SELECT g, (SELECT count(*) FROM sorted JOIN dim ON id = k
	WHERE id < 100 AND grp = g) FROM generate_series(1, 3) g');

-- Not if it runs downwards.
DROP INDEX sorted_k;
CREATE INDEX ON sorted (k DESC, j);
SELECT * FROM seeks('SELECT count(*), sum(j)' || :'listed');

DROP SCHEMA planner CASCADE;
