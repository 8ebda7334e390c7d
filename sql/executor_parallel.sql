-- Filters in parallel workers.
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql

CREATE TABLE dim AS SELECT i AS id, i / 100 AS grp FROM generate_series(1, 2000) i ORDER BY md5(i::text);
CREATE TABLE fact AS SELECT i AS n, i / 10 AS k FROM generate_series(1, 30000) i;
CREATE INDEX dim_ccf ON dim USING ccf (id, grp);
INSERT INTO dim VALUES (2500, 1);
VACUUM (ANALYZE, INDEX_CLEANUP off) dim, fact;
\set join 'SELECT n FROM fact JOIN dim ON id = k WHERE grp = 1'
SET max_parallel_workers_per_gather = 2;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SET min_parallel_index_scan_size = 0;
ALTER TABLE dim SET (parallel_workers = 0);

-- With the leader, without it, and without workers.  Each row is counted once.
CREATE FUNCTION rows_probed(query text) RETURNS numeric LANGUAGE sql AS $$
	SELECT sum((node #> '{CCF Filters, 0, Rows Probed}')::int) FROM plan_nodes(query) node
$$;
SELECT filtering_nodes(:'join'), rows_probed(:'join');
SELECT verify(:'join');
SET parallel_leader_participation = off;
SELECT filtering_nodes(:'join'), rows_probed(:'join');
SELECT verify(:'join');
RESET parallel_leader_participation;
SET max_parallel_workers = 0;
SELECT verify(:'join');
RESET max_parallel_workers;

-- Parameters reach the workers.
SET parallel_leader_participation = off;
SET plan_cache_mode = force_generic_plan;
PREPARE one (int) AS SELECT n FROM fact JOIN dim ON id = k WHERE grp = $1;
SELECT filtering_nodes('EXECUTE one (2)');
SELECT verify('EXECUTE one (2)');
SELECT verify('SELECT n FROM fact JOIN dim ON id = k WHERE grp = (SELECT min(n) FROM generate_series(3, 4) n)');

-- A part of the plan that is never run evaluates nothing.
PREPARE guarded (int) AS SELECT count(*), CASE WHEN $1 <> 0 THEN
	(SELECT grp FROM dim WHERE id = 5 AND grp = 9 / $1) END FROM (:join) j;
EXECUTE guarded (0);
RESET plan_cache_mode;

-- Workers cannot read a temporary table's index, or call a restricted function.
CREATE TEMP TABLE temp_dim AS SELECT * FROM dim WHERE grp < 2;
CREATE INDEX temp_dim_ccf ON temp_dim USING ccf (id, grp);
SELECT answer(query, 'always') = answer(query, 'off'),
	'Parallel CCF Scan' IN (SELECT filtering_nodes(query))
FROM unnest(ARRAY['SELECT n FROM fact JOIN temp_dim ON id = k WHERE grp = 1',
	'SELECT n FROM fact JOIN dim ON id = k WHERE grp = sign(pg_backend_pid())::int']) query;
DROP TABLE temp_dim;
RESET parallel_leader_participation;

-- A Gather that is scanned again.
SET enable_material = off;
\set again 'SELECT * FROM (VALUES (1), (2), (3)) v LEFT JOIN (SELECT count(*) FROM (' :join ') j) c ON true'
SELECT filtering_nodes(:'again'), rows_probed(:'again');
SELECT verify(:'again');
RESET enable_material;

-- Skipped pages, and a look-up that must miss.
CREATE INDEX fact_ccf ON fact USING ccf (k);
ALTER TABLE fact SET (parallel_workers = 2);
SELECT verify(:'join');
SELECT verify('SELECT n FROM fact WHERE k = -1');
DROP INDEX fact_ccf;

-- Parallel index and bitmap scans.
CREATE INDEX fact_n ON fact (n);
SET enable_seqscan = off;
SET enable_nestloop = off;
SET enable_mergejoin = off;
SET enable_bitmapscan = off;
\set ranged :join ' AND n > 1500'
SELECT filtering_nodes(:'ranged');
SELECT verify(:'ranged');
RESET enable_bitmapscan;
SET enable_indexscan = off;
SELECT filtering_nodes(:'ranged');
SELECT verify(:'ranged');
RESET enable_seqscan;
SET cpu_tuple_cost = 1;
SELECT filtering_nodes(:'ranged');
SELECT verify(:'ranged');

-- Wanted rows on two adjacent pages go to two processes: each waits until the other has a row.
CREATE FUNCTION meet(int) RETURNS boolean LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
	PERFORM pg_advisory_xact_lock_shared(2048);
	FOR i IN 1..1000 LOOP
		IF (SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND objid = 2048) > 1 THEN
			PERFORM pg_sleep(1);
			RETURN true;
		END IF;
		PERFORM pg_sleep(0.01);
	END LOOP;
	RETURN false;
END $$;
CREATE TABLE near WITH (parallel_workers = 1) AS SELECT i AS n, 150 AS k FROM generate_series(1, 30000) i;
ANALYZE near;
\set shared 'SELECT count(*) FROM near JOIN dim ON id = k WHERE grp = 1 AND n IN (1, 300) AND meet(n)'
SELECT filtering_nodes(:'shared');
:shared;

DROP SCHEMA planner CASCADE;
