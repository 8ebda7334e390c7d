-- No filter tells of rows that the user may not see.
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql

CREATE ROLE regress_ccf_planner;
CREATE TABLE dim AS SELECT i AS id, i % 10 AS grp, i > 50 AS secret FROM generate_series(1, 100) i;
CREATE TABLE fact AS SELECT i AS n, i % 120 AS k FROM generate_series(1, 240) i;
CREATE INDEX dim_ccf ON dim USING ccf (id, grp);
ANALYZE dim, fact;
GRANT SELECT ON fact TO regress_ccf_planner;
\set join 'SELECT n FROM fact JOIN dim ON id = k WHERE grp = 1'
PREPARE cached AS :join;

-- A filter uses only columns that the query reads, so it needs no more privileges.
SET ROLE regress_ccf_planner;
EXPLAIN :join;
SELECT count(*) FROM fact WHERE ccf_contains('dim_ccf', k);
RESET ROLE;

-- They are checked after planning, so the planner must not have looked a key up.
CREATE TABLE guess AS SELECT 500 AS k FROM generate_series(1, 20000);
ANALYZE guess;
GRANT SELECT ON guess TO regress_ccf_planner;
SET ccf.pushdown = auto;
SET ccf.trace_planner = on;
\set VERBOSITY terse
SET client_min_messages = notice;
SELECT count(*) FROM guess JOIN dim ON id = k;
SET ROLE regress_ccf_planner;
SELECT count(*) FROM guess JOIN dim ON id = k;
RESET ROLE;

-- Nor in a third table that it would reach through a readable one.
CREATE TABLE bridge AS SELECT 500 AS k, 7 AS dim_id;
CREATE INDEX bridge_ccf ON bridge USING ccf (k, dim_id);
ANALYZE bridge;
GRANT SELECT ON bridge TO regress_ccf_planner;
\set bridged 'SELECT count(*) FROM guess JOIN bridge USING (k) JOIN dim ON id = dim_id WHERE grp = 1'
:bridged;
SET ROLE regress_ccf_planner;
:bridged;
RESET ROLE;
\set VERBOSITY default
SET client_min_messages = warning;
SET ccf.pushdown = always;

GRANT SELECT (id, grp) ON dim TO regress_ccf_planner;
SET ROLE regress_ccf_planner;
SELECT verify(:'join');
RESET ROLE;

-- Row-level security rules a source out, for those to whom it applies.
ALTER TABLE dim ENABLE ROW LEVEL SECURITY;
CREATE POLICY open_rows ON dim USING (NOT secret);
SELECT verify('EXECUTE cached');
SET ROLE regress_ccf_planner;
SELECT verify('EXECUTE cached');
SELECT verify('SELECT id FROM dim WHERE id = 500');
SELECT count(*) FROM fact WHERE ccf_contains('dim_ccf', k);
RESET ROLE;
ALTER TABLE dim DISABLE ROW LEVEL SECURITY;

-- So does a policy on the source's parent.
CREATE TABLE parent (LIKE dim) PARTITION BY RANGE (id);
ALTER TABLE parent ATTACH PARTITION dim DEFAULT;
ALTER TABLE parent ENABLE ROW LEVEL SECURITY;
CREATE POLICY open_rows ON parent USING (NOT secret);
GRANT SELECT ON parent TO regress_ccf_planner;
SET ROLE regress_ccf_planner;
SELECT verify('SELECT n FROM fact JOIN parent ON id = k WHERE grp = 1');
RESET ROLE;
ALTER TABLE parent DETACH PARTITION dim;

-- And a security barrier, when reading and when writing through it.
CREATE VIEW open_dim WITH (security_barrier) AS SELECT id, grp FROM dim WHERE NOT secret;
SELECT verify('SELECT n FROM fact JOIN open_dim ON id = k WHERE grp = 1');
SELECT verify('WITH w AS (DELETE FROM open_dim USING fact WHERE id = k AND grp = 1 RETURNING n)
	TABLE w');

-- On a target, a filter comes after the policy, and counts no hidden row.
ALTER TABLE fact ENABLE ROW LEVEL SECURITY;
CREATE POLICY first_rows ON fact USING (n <= 20);
SET ROLE regress_ccf_planner;
SET enable_nestloop = off;
SELECT verify(:'join');
SELECT filtering_nodes(:'join');
SELECT node #> '{CCF Filters, 0, Rows Probed}' FROM plan_nodes(:'join') node
WHERE node ? 'CCF Filters';
RESET ROLE;

DROP OWNED BY regress_ccf_planner;
DROP ROLE regress_ccf_planner;

DROP SCHEMA planner CASCADE;
