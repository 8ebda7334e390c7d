-- Taps and seeks where they meet Gathers, rescans and limits.
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql
LOAD 'ccf';
SET ccf.runtime_filters = 'all';

CREATE TABLE dim AS SELECT i AS id, i % 10 AS grp, repeat(md5(i::text), 10) AS pad FROM generate_series(1, 2000) i;
CREATE TABLE fact AS SELECT 1 + i % 50 AS k, i % 7 AS j, i AS n FROM generate_series(1, 10000) i;
ANALYZE dim, fact;
SET enable_nestloop = off;
SET enable_mergejoin = off;

-- Pulled rows go to no file if files are limited.
SET work_mem = 64;
SET temp_file_limit = 0;
\set wide 'SELECT count(pad), sum(c) FROM dim LEFT JOIN (SELECT k, count(*) AS c FROM fact GROUP BY k) f'
\set wide :wide ' ON id = k WHERE 1 / (grp + 1) = 0'
SELECT verify(:'wide');
RESET temp_file_limit;
SELECT verify(:'wide');
RESET work_mem;

-- A seek must not go back to where a row comparison starts.
CREATE TABLE sorted AS SELECT i / 20 AS a, i % 20 AS b FROM generate_series(0, 39999) i;
CREATE INDEX ON sorted (a, b);
VACUUM ANALYZE sorted;
SET enable_seqscan = off;
SET enable_bitmapscan = off;
\set seeking 'SELECT count(*) FROM sorted JOIN dim ON a = id WHERE id % 50 = 0 AND (a, b) > (100, 3)'
SELECT verify(:'seeking');
SELECT always.buffers < stock.buffers * 2 FROM work(:'seeking', 'always') always, work(:'seeking', 'off') stock;
RESET enable_seqscan;
RESET enable_bitmapscan;

-- A merge join keeps its inner rows when a Gather is rescanned, but its outer share changes.
CREATE TABLE inner_side WITH (parallel_workers = 0) AS
	SELECT i / 3 AS k, repeat('x', 100) AS pad FROM generate_series(1, 20000) i;
CREATE INDEX ON inner_side (k);
VACUUM ANALYZE inner_side;
CREATE FUNCTION slowly(int) RETURNS bool STABLE PARALLEL SAFE COST 1 LANGUAGE plpgsql
	AS 'BEGIN IF $1 % 200 = 0 THEN PERFORM pg_sleep(0.002); END IF; RETURN $1 % 10 = 0; END';
SET max_parallel_workers_per_gather = 2;
SET parallel_setup_cost = 0;
SET min_parallel_table_scan_size = 0;
SET enable_material = off;
SET enable_hashjoin = off;
RESET enable_mergejoin;
\set rescanned 'SELECT x, c FROM (SELECT count(*) AS c FROM dim JOIN inner_side ON k = id WHERE slowly(id)) s'
\set rescanned :rescanned ' RIGHT JOIN generate_series(1, 3) x ON true'
SELECT has_node(:'rescanned', 'Gather');
SELECT verify(:'rescanned');
RESET enable_material;
RESET enable_hashjoin;

-- A scan under one Gather pulls a tap that has another.
SET enable_mergejoin = off;
SET parallel_tuple_cost = 0.001;
SET join_collapse_limit = 1;
CREATE TABLE many AS SELECT generate_series(0, 24999) AS id;
ANALYZE many;
\set gathered 'SELECT count(*), sum(c) FROM dim LEFT JOIN (SELECT k, count(*) AS c FROM many a'
\set gathered :gathered ' JOIN many b ON b.id = a.id + 1 JOIN fact ON n = a.id + 0 GROUP BY k) s'
\set gathered :gathered ' ON id = k WHERE id + 0 BETWEEN 40 AND 49'
SELECT line FROM verify(:'gathered') line WHERE line !~ '^many';

DROP SCHEMA planner CASCADE;
