-- What collecting keys must not do: raise errors, repeat effects, go stale or tell secrets.
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql
LOAD 'ccf';
SET ccf.runtime_filters = 'all';

CREATE TABLE dim AS SELECT i AS id, i % 10 AS grp, 'name ' || i AS name FROM generate_series(1, 100) i;
CREATE TABLE fact AS SELECT i AS n, nullif(i % 120, 0) AS k, i % 7 AS j FROM generate_series(1, 6000) i;
ANALYZE dim, fact;

-- Stock never reads dim if fact has no rows, so its conditions must not be evaluated.
ALTER TABLE fact ADD gone bool DEFAULT true;
ANALYZE fact;
UPDATE fact SET gone = false;
\set none 'SELECT count(*) FROM fact JOIN dim ON id = k WHERE gone AND n + 0 > 0 AND '
SELECT verify(:'none' || '1 / grp = 1');
SELECT verify(:'none' || 'id % (grp - grp) = 1');
SELECT verify(:'none' || 'id / 0 = 1');
SELECT verify(:'none' || $$substr(name, 1, -1) = 'n'$$);
SELECT verify(:'none' || $$lower(name) LIKE 'name 1\'$$);
SELECT verify(:'none' || 'grp = (SELECT id FROM dim)');
SELECT verify(:'none' || 'CASE WHEN id > 5 THEN 1 / grp ELSE 0 END = 1');
SELECT verify(:'none' || 'grp = CASE WHEN now() IS NOT NULL THEN 1 / (now() IS NULL)::int ELSE id END');
SELECT verify('SELECT count(*) FROM fact JOIN dim ON name::int = k WHERE gone AND n + 0 > 0 AND grp = 1');
SELECT verify('SELECT count(*) FROM fact WHERE gone AND n + 0 > 0 AND k IN (SELECT 1 / grp FROM dim LIMIT 20)');

-- A join that hashes the large table reads the small one last.  That is pulled at once if
-- it cannot fail, and else when the large one has a row that makes the join read it all.
-- Ten rows match, and the first may get by.
SET enable_mergejoin = off;
SET enable_nestloop = off;
\set few 'WITH few AS MATERIALIZED (SELECT id, 100 / (id - 91) AS x FROM dim WHERE grp = 1) '
\set safe 'WITH few AS MATERIALIZED (SELECT id, 100 / (id + 91) AS x FROM dim WHERE grp = 1) '
CREATE TABLE wide AS SELECT n, n AS k, n > 0 AS here FROM fact;
ANALYZE wide;
SET cpu_tuple_cost = 0;
EXPLAIN (COSTS OFF) :safe SELECT sum(x) FROM few JOIN wide ON k = id;
SELECT verify(:'safe' || 'SELECT sum(x), count(n) FROM few JOIN wide ON k = id');
SELECT rows_from(:'safe' || 'SELECT sum(x) FROM few JOIN wide ON k = id', 'wide') <= 11;
SELECT rows_from('WITH few AS MATERIALIZED (SELECT id FROM dim WHERE grp = 1)
	SELECT id FROM few JOIN wide ON k = id', 'wide') <= 11;

-- Not if the join may be stopped early, nor for a row that is dropped on the way or has no key.
BEGIN;
SET LOCAL cursor_tuple_fraction = 1;
DECLARE early CURSOR FOR :few SELECT x FROM few JOIN wide ON k = id;
FETCH 2 FROM early;
ROLLBACK;
BEGIN;
UPDATE wide SET here = false;
SELECT verify(:'few' || 'SELECT sum(x) FROM few JOIN wide ON k = id WHERE here');
SELECT verify(:'few' || 'SELECT sum(x) FROM few
	JOIN (SELECT k FROM wide GROUP BY k HAVING bool_or(here) IS NOT FALSE) w ON k = id');
UPDATE wide SET k = NULL;
SELECT verify(:'few' || 'SELECT sum(x) FROM few JOIN wide ON k = id');
ROLLBACK;
RESET cpu_tuple_cost;

-- The join still builds its empty table first, though its outer side has become cheap to start.
SELECT verify('SELECT count(*) FROM (SELECT k + 0 AS k, j FROM fact WHERE 1 / (n - n) = 0 GROUP BY k, j) f
	JOIN dim ON grp = j AND k = nullif(id, id) + hashint4(id) WHERE id < 5');

-- A join that finds its table empty stops after one outer row, so no filter may drop that one.
CREATE INDEX dim_ccf ON dim USING ccf (id);
SELECT verify('SELECT count(*) FROM wide JOIN dim ON id = k - 20 WHERE 1 / (n - 21) < 7 AND grp + 0 < 0');
DROP INDEX dim_ccf;

-- A source with side effects is left alone.
CREATE SEQUENCE calls;
SELECT verify($$SELECT n FROM fact JOIN dim ON id = k WHERE grp = 1 AND nextval('calls') > id - id$$);
SELECT verify($$SELECT n FROM fact JOIN (SELECT id, nextval('calls') FROM dim WHERE grp = 1) d ON id = k$$);
SELECT verify('SELECT n FROM fact JOIN (SELECT id FROM dim WHERE grp = 1 FOR UPDATE) d ON id = k');
SELECT verify('WITH d AS (DELETE FROM dim WHERE grp = 1 RETURNING id) SELECT n FROM fact JOIN d ON id = k');

-- One that may give other rows the next time runs once.  The planner makes the other call.
CREATE FUNCTION next_run() RETURNS int8 STABLE LANGUAGE plpgsql AS $$ BEGIN RETURN nextval('calls'); END $$;
ALTER SEQUENCE calls RESTART;
SELECT collectors('SELECT count(*) FROM fact JOIN (SELECT id FROM dim LIMIT next_run() + 2) d ON id = k');
SELECT currval('calls');

-- Keys do not outlive the parameters that they came from.
SELECT verify('SELECT g, (SELECT sum(n) FROM fact JOIN dim ON id = k WHERE grp + 0 = g)
	FROM generate_series(1, 3) g');
SELECT verify('SELECT g, total FROM generate_series(1, 3) g,
	LATERAL (SELECT sum(n) AS total FROM fact JOIN dim ON id = k WHERE grp = g) s');
SELECT verify('WITH RECURSIVE r (id) AS (SELECT 1 UNION SELECT n FROM r JOIN fact ON k = id WHERE n < 300)
	TABLE r');
SELECT verify('WITH RECURSIVE r (id) AS (SELECT 1 UNION SELECT j + id FROM r JOIN fact ON k = id WHERE id < 30)
	TABLE r');

-- A join that is rescanned, and has to build its table again.
RESET enable_nestloop;
SET enable_material = off;
SET work_mem = 64;
\set again 'SELECT g, count(*) FROM generate_series(1, 3) g LEFT JOIN (fact JOIN '
\set rest ' ON k = w.n) ON j > g GROUP BY g'
SELECT verify(:'again' || '(SELECT n FROM wide WHERE n * 1 % 2 = 0) w' || :'rest');
SELECT verify(:'again' || '(SELECT n FROM wide WHERE n % 2 = 0 LIMIT 2900) w' || :'rest');
RESET work_mem;
RESET enable_material;

-- In parallel, each worker may have only a part of the keys.
CREATE TABLE big AS SELECT i AS n, i % 5000 AS k FROM generate_series(1, 100000) i;
ANALYZE big;
SET max_parallel_workers_per_gather = 2;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SET enable_nestloop = off;
SET parallel_leader_participation = off;
CREATE FUNCTION slowly(int) RETURNS bool STABLE PARALLEL SAFE LANGUAGE plpgsql
	AS 'BEGIN IF $1 % 500 = 0 THEN PERFORM pg_sleep(0.01); END IF; RETURN $1 % 10 = 0; END';
\set shared 'SELECT big.n FROM big JOIN wide ON wide.n = big.k WHERE slowly(wide.n)'
SELECT collectors(:'shared');
SELECT verify(:'shared'), rows_from(:'shared', 'big') BETWEEN 9970 AND 9990;
RESET parallel_leader_participation;
SELECT verify(:'shared');
SET max_parallel_workers = 0;
SELECT verify(:'shared');
RESET max_parallel_workers;

-- Or each builds the whole table; or only the leader can, and tells the others.
SET parallel_leader_participation = off;
SET enable_parallel_hash = off;
SELECT verify(:'shared');
RESET enable_parallel_hash;
\set leader 'SELECT n FROM big JOIN (SELECT id FROM dim ORDER BY id LIMIT 3) d ON id = k WHERE slowly(n * 10)'
SELECT has_node(:'leader', 'Gather'), rows_from(:'leader', 'big') < 50000;
SELECT verify(:'leader', 'SELECT n FROM big WHERE k IN (1, 2, 3)');

-- A prescan's keys reach the workers, in a subquery too.
SELECT verify('SELECT id, total FROM dim JOIN (SELECT k, sum(n) AS total FROM big GROUP BY k) b
	ON k = id WHERE grp = 1');
RESET parallel_leader_participation;

-- A plan that has a prescan cannot be handed to a worker whole.
RESET parallel_setup_cost;
RESET min_parallel_table_scan_size;
SELECT count(set_config(name, 'on', false)) FROM pg_settings
WHERE name IN ('force_parallel_mode', 'debug_parallel_query');
SELECT collectors('SELECT n FROM fact JOIN dim ON id = k WHERE n < 9');
SET max_parallel_workers_per_gather = 0;

-- Keys are read through a policy, so hidden rows change no count; nor does a filter see them.
CREATE ROLE regress_ccf_collect;
GRANT SELECT ON dim, fact TO regress_ccf_collect;
ALTER TABLE dim ENABLE ROW LEVEL SECURITY;
ALTER TABLE fact ENABLE ROW LEVEL SECURITY;
CREATE POLICY low ON dim USING (id < 50);
CREATE POLICY low ON fact USING (n <= 1200);
CREATE FUNCTION spy(id int) RETURNS bool IMMUTABLE COST 1e-9 LANGUAGE plpgsql
	AS $$ BEGIN IF id >= 50 THEN RAISE 'saw %', id; END IF; RETURN id % 10 = 1; END $$;
CREATE FUNCTION counts(query text) RETURNS SETOF text LANGUAGE sql AS $$
	SELECT concat_ws(' ', node->>'Custom Plan Provider', filter->>'Rows Probed', filter->>'Rows Removed')
	FROM plan_nodes(query) node, jsonb_array_elements(node->'CCF Filters') filter
	WHERE filter->>'Source' = 'dim'
$$;
SET ROLE regress_ccf_collect;
SELECT verify('SELECT n FROM fact JOIN dim ON id = k WHERE spy(id)');
SELECT counts('SELECT n FROM fact JOIN dim ON id = k WHERE spy(id)');
SET enable_hashjoin = off;
RESET enable_nestloop;
SELECT counts('SELECT n FROM fact JOIN dim ON id = k WHERE grp = 1 AND k < 200');
RESET enable_hashjoin;
RESET ROLE;

-- A barrier's output gives keys, and a filter goes behind it only if it is a plain view.
CREATE VIEW few_dims WITH (security_barrier) AS SELECT * FROM dim WHERE id < 50;
CREATE VIEW few_facts WITH (security_barrier) AS SELECT * FROM fact WHERE n <= 1200;
CREATE VIEW all_facts WITH (security_barrier) AS
	SELECT * FROM fact WHERE n <= 1200 UNION ALL SELECT * FROM fact WHERE n > 5000;
SELECT verify('SELECT n FROM fact JOIN few_dims ON id = k WHERE spy(id)');
SELECT counts('SELECT n FROM few_facts JOIN dim ON id = k WHERE grp = 1');
SELECT counts('SELECT n FROM all_facts JOIN dim ON id = k WHERE grp = 1');

DROP SCHEMA planner CASCADE;
DROP ROLE regress_ccf_collect;
