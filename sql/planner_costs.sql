-- Each of the cost model's decisions under "auto", from both sides.
-- "make test-costs" shows that these fail if a constant in src/plan/costs.h is wrong.
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql

SET ccf.pushdown = auto;
SET ccf.cache_filters = off;
SET default_statistics_target = 1000;
SET work_mem = '64MB';
CREATE TABLE dim WITH (autovacuum_enabled = off) AS
SELECT i AS id, i / 10 AS pct, 'key' || i AS name, ARRAY[i] AS list FROM generate_series(0, 999) i;
CREATE TABLE fact WITH (autovacuum_enabled = off) AS
SELECT i AS n, k, 'key' || k AS name, ARRAY[k] AS list
FROM generate_series(1, 40000) i, LATERAL (SELECT i * 7 % 1000) keys (k);
CREATE TABLE tiny WITH (autovacuum_enabled = off) AS SELECT k FROM fact WHERE n <= 2000;
CREATE TABLE small WITH (autovacuum_enabled = off) AS SELECT k FROM fact WHERE n <= 12000;
CREATE INDEX dim_ccf ON dim USING ccf (id, pct);
CREATE INDEX dim_name_ccf ON dim USING ccf (name, pct);
CREATE INDEX dim_list_ccf ON dim USING ccf (list, pct);
ANALYZE dim, fact, tiny, small;

-- A scan that ends before its filters would have been planned.
SELECT shape('SELECT count(*) FROM tiny JOIN dim ON id = k WHERE pct < 10');
SELECT shape('SELECT count(*) FROM small JOIN dim ON id = k WHERE pct < 10');

-- So does one under a LIMIT that is soon reached.
SELECT shape('SELECT count(*) FROM (SELECT FROM fact JOIN dim ON id = k WHERE pct < 10 LIMIT 10) j');
SELECT shape('SELECT count(*) FROM (SELECT FROM fact JOIN dim ON id = k WHERE pct < 10 LIMIT 3000) j');

-- With no filter and no join, a table that has an index is scanned by pages if that drops most rows.
SELECT shape('SELECT count(*) FROM fact WHERE n < 100');
BEGIN;
CREATE INDEX ON fact USING ccf (k);
SELECT c, shape('SELECT count(*) FROM fact WHERE ' || c) FROM unnest(ARRAY['n < 100', 'n > 100', 'n + 0 < 100']) c;
SELECT verify('SELECT n FROM fact WHERE n < 100');
ROLLBACK;

-- A filter must drop enough rows to pay for testing them all.
CREATE TABLE long WITH (autovacuum_enabled = off) AS SELECT k FROM fact, generate_series(1, 3);
ANALYZE long;
\set join 'SELECT count(*) FROM long JOIN dim ON id = k WHERE pct < '
SELECT shape(:'join' || 98);
SELECT shape(:'join' || 90);

-- It must drop more if its keys have to be hashed, and more still by a function.
\set by_name 'SELECT count(*) FROM fact JOIN dim USING (name) WHERE pct < '
SELECT shape(:'by_name' || 85);
SELECT shape(:'by_name' || 60);
\set by_list 'SELECT count(*) FROM fact JOIN dim USING (list) WHERE pct < '
SELECT shape(:'by_list' || 60);
SELECT shape(:'by_list' || 25);

-- It need drop fewer if it spares them a dear condition.
CREATE FUNCTION dear(int) RETURNS bool IMMUTABLE COST 50 LANGUAGE plpgsql AS 'BEGIN RETURN true; END';
SELECT shape(:'by_name' || '85 AND n + 1 + 1 IS NOT NULL');
SELECT shape(:'by_name' || '85 AND dear(n)');

-- Dear keys are tested after a condition that leaves few rows.
SET enable_hashjoin = off;
SET enable_nestloop = off;
SELECT shape(:'by_list' || '5 AND fact.name < ''key2''');
SELECT shape(:'by_list' || '5 AND fact.name < ''key9''');

-- A CCF Probe is dearer than a test on the page, and pays only if more is done with a row.
\set sampled 'SELECT count(*) FROM fact TABLESAMPLE system (100) JOIN dim ON id = k WHERE pct < '
SELECT shape(:'sampled' || 90);
SELECT shape(:'sampled' || 55);
RESET enable_hashjoin;
SELECT shape(:'sampled' || 10);
RESET enable_nestloop;

-- A large index is not read for a small scan, unless each row is worth a look-up in it.
CREATE TABLE large WITH (autovacuum_enabled = off) AS
SELECT i AS id, i / 10 % 100 AS pct FROM generate_series(0, 899999) i ORDER BY hashint4(i);
CREATE INDEX large_ccf ON large USING ccf (id, pct);
CREATE TABLE lesser WITH (autovacuum_enabled = off) AS SELECT k FROM fact WHERE n <= 4000;
ANALYZE large, lesser;
\set by_large 'SELECT count(*) FROM %s JOIN large ON id = k WHERE pct < %s'
SELECT shape(format(:'by_large', 'lesser', 1));
SELECT shape(format(:'by_large', 'fact', 3));
CREATE TABLE few WITH (autovacuum_enabled = off) AS SELECT i * 20 AS k FROM generate_series(0, 49) i;
ANALYZE few;
ALTER FUNCTION dear COST 2100;
SET enable_nestloop = off;
SELECT shape(format(:'by_large', 'few', 50) || ' AND dear(k)');
SELECT shape(format(:'by_large', 'few', 90) || ' AND dear(k)');
RESET enable_nestloop;

-- Nor is it if many of its keys would have to be put in a set.
SELECT shape(format(:'by_large', 'fact', 30));

-- A table's own index is read if the pages that it rules out take longer.
CREATE TABLE wide WITH (autovacuum_enabled = off, fillfactor = 10) AS
SELECT i AS id, i % 100 AS pct, repeat('x', 900) FROM generate_series(1, 1500) i;
CREATE INDEX wide_ccf ON wide USING ccf (id, pct);
ANALYZE wide;
SELECT shape('SELECT count(*) FROM wide WHERE id < 100');
SELECT shape('SELECT count(*) FROM wide WHERE id = 7');
DELETE FROM wide WHERE id > 250;
VACUUM FULL ANALYZE wide;
SELECT shape('SELECT count(*) FROM wide WHERE id < 100');

-- It is not asked for a short scan, however much is done with that scan's rows.
BEGIN;
CREATE INDEX ON fact (k);
CREATE INDEX ON fact USING ccf (k);
SELECT shape('SELECT count(*) FROM fact LEFT JOIN generate_series(1, 1000) g ON g > n WHERE k = 7');
ROLLBACK;

-- Outer rows are tested if that spares their look-ups.
CREATE TABLE detail WITH (autovacuum_enabled = off) AS SELECT i AS id FROM generate_series(1, 100000) i;
CREATE UNIQUE INDEX ON detail (id);
VACUUM ANALYZE detail;
SET enable_hashjoin = off;
SET enable_mergejoin = off;
SET join_collapse_limit = 1;
\set spared 'SELECT count(*) FROM fact TABLESAMPLE system (100) JOIN detail d ON d.id = n JOIN dim ON dim.id = k WHERE pct < '
CREATE INDEX ON dim (id);
SELECT shape(:'spared' || 98);
SELECT shape(:'spared' || 94);

-- Seeks pay for a CCF Probe if the keys that pass lie far enough apart.
CREATE TABLE crowded WITH (autovacuum_enabled = off) AS SELECT k FROM fact;
CREATE TABLE roomy WITH (autovacuum_enabled = off) AS SELECT k FROM small;
CREATE INDEX ON crowded (k);
CREATE INDEX ON roomy (k);
VACUUM ANALYZE crowded, roomy;
SET enable_seqscan = off;
SET enable_bitmapscan = off;
SET enable_nestloop = off;
SET enable_mergejoin = off;
RESET enable_hashjoin;
RESET enable_indexscan;
SELECT shape('SELECT count(*) FROM crowded JOIN dim ON id = k WHERE pct < 10');
SELECT shape('SELECT count(*) FROM roomy JOIN dim ON id = k WHERE pct < 10');
RESET enable_seqscan;

-- Keys are collected unless there are many, and they would drop few rows.
SET ccf.runtime_filters = 'all';
CREATE TABLE plain WITH (autovacuum_enabled = off) AS
SELECT i AS id, i % 100 AS pct FROM generate_series(0, 39999) i;
CREATE TABLE triple WITH (autovacuum_enabled = off) AS SELECT id AS k FROM plain, generate_series(1, 3);
ANALYZE plain, triple;
\set collected 'SELECT count(*) FROM triple JOIN plain ON id = k WHERE pct < '
SELECT shape(:'collected' || 70);
SELECT shape(:'collected' || 91);

-- A relation is read an extra time only for a target that takes far longer.
RESET enable_nestloop;
SET enable_hashjoin = off;
CREATE INDEX ON plain (id);
CREATE TABLE fewer WITH (autovacuum_enabled = off) AS SELECT k FROM triple WHERE k % 40 = 0;
ANALYZE plain, fewer;
SELECT collectors('SELECT count(*) FROM triple JOIN plain ON id = k WHERE pct < 70');
SELECT collectors('SELECT count(*) FROM fewer JOIN plain ON id = k WHERE pct < 70');

-- It must take longer still if each of many partitions has to be planned.
CREATE TABLE sliced (id integer, pct integer) PARTITION BY LIST (pct);
DO $$ BEGIN FOR i IN 0..29 LOOP
	EXECUTE format('CREATE TABLE sliced_%s PARTITION OF sliced FOR VALUES IN (%1$s)', i);
END LOOP; END $$;
INSERT INTO sliced SELECT id, id % 30 FROM plain WHERE id < 6000;
CREATE INDEX ON sliced (id);
VACUUM ANALYZE sliced;
SET enable_memoize = off;
\set sliced 'SELECT count(*) FROM %s JOIN sliced s ON s.id = k WHERE s.id %% 100 = 0'
SELECT collectors(format(:'sliced', 'fact'));
SELECT collectors(format(:'sliced', 'lesser'));

DROP SCHEMA planner CASCADE;
