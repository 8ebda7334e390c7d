-- Filters under row-level security and security barriers.
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql

-- Tenant 0 has the ids below 100, and tenant 1 the others.
CREATE ROLE regress_ccf_tenant;
CREATE ROLE regress_ccf_auditor;
ALTER DEFAULT PRIVILEGES IN SCHEMA planner GRANT SELECT ON TABLES TO PUBLIC;
CREATE TABLE dim AS SELECT i AS id, i / 100 AS tenant, i % 10 AS grp, (i % 10)::numeric AS price
	FROM generate_series(0, 199) i;
CREATE TABLE fact AS SELECT i AS n, i % 200 AS k FROM generate_series(1, 2000) i;
CREATE INDEX dim_ccf ON dim USING ccf (id, tenant, grp, price);
ANALYZE dim, fact;
ALTER TABLE dim ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON dim TO regress_ccf_tenant USING (tenant = current_setting('app.tenant')::int);
CREATE POLICY every ON dim TO regress_ccf_auditor USING (true);
SET app.tenant = 0;
SET enable_nestloop = off;
SET enable_mergejoin = off;
\set join 'SELECT n FROM fact JOIN dim ON id = k WHERE '
\set tenant 'SET ROLE regress_ccf_tenant'

-- The node that filters a table, the rows that it tests, and those that it removes.
CREATE FUNCTION counts(query text, relation text) RETURNS text LANGUAGE sql AS $$
	SELECT count(*) FROM verify(query);
	SELECT coalesce(string_agg(concat_ws(' ', node->>'Custom Plan Provider', filter->>'Rows Probed',
		filter->>'Rows Removed'), ', '), 'no filter')
	FROM plan_nodes(query) node, jsonb_array_elements(node->'CCF Filters') filter
	WHERE jsonb_path_query_first(node, 'strict $.**."Relation Name"') #>> '{}' = relation
$$;

-- What a cached plan gives once the tenant is blank; fails unless stock's does the same.
CREATE FUNCTION without_tenant(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	pushdown text;
	outcomes text[];
BEGIN
	FOREACH pushdown IN ARRAY '{always, off}'::text[] LOOP
		EXECUTE 'PREPARE attempt AS ' || query;
		PERFORM answer('EXECUTE attempt', pushdown);
		BEGIN
			SET LOCAL app.tenant = '';
			RAISE 'rows: %', cardinality(answer('EXECUTE attempt', pushdown));
		EXCEPTION WHEN OTHERS THEN
			outcomes := outcomes || SQLERRM;
		END;
		DEALLOCATE attempt;
	END LOOP;
	ASSERT outcomes[1] = outcomes[2], outcomes::text;
	RETURN outcomes[1];
END $$;

-- An index is used only if its owner allows it.  Then the policy narrows its keys.
PREPARE cached AS :join grp = 1;
:tenant;
SELECT verify('EXECUTE cached');
RESET ROLE;
ALTER INDEX dim_ccf SET (filter_under_rls = on);
:tenant;
SELECT verify('EXECUTE cached', :'join' || 'grp = 1');
SELECT rows_from('EXECUTE cached', 'fact');

-- A cached plan follows the tenant, the role, the policy and the option.
SET app.tenant = 1;
SELECT verify('EXECUTE cached', :'join' || 'grp = 1 AND id >= 100');
SET ROLE regress_ccf_auditor;
SELECT verify('EXECUTE cached', :'join' || 'grp = 1');
RESET ROLE;
ALTER POLICY every ON dim USING (grp > 1);
SET ROLE regress_ccf_auditor;
SELECT verify('EXECUTE cached', :'join' || 'false');
RESET ROLE;
ALTER INDEX dim_ccf RESET (filter_under_rls);
SET ROLE regress_ccf_auditor;
SELECT verify('EXECUTE cached');
RESET ROLE;
ALTER INDEX dim_ccf SET (filter_under_rls = on);
SET app.tenant = 0;

-- The index has hidden values, so it gets only leakproof conditions; numeric's are not.
SELECT verify(:'join' || 'price = 1');
:tenant;
SELECT verify(:'join' || 'price = 1');
SELECT verify(:'join' || '(price = 1 OR grp = 2) AND grp < 5');

-- Nor are its values hashed by their type's own function, to ask a third table's index.
RESET ROLE;
CREATE TABLE offer AS SELECT i::numeric AS price, i < 3 AS cheap FROM generate_series(0, 9) i;
CREATE INDEX offer_ccf ON offer USING ccf (price, cheap);
ANALYZE offer;
\set offered 'SELECT n FROM fact JOIN dim ON id = k JOIN offer USING (price) WHERE cheap'
SELECT line FROM verify(:'offered') line WHERE line ^@ 'fact';
:tenant;
SELECT line FROM verify(:'offered') line WHERE line ^@ 'fact';

-- The functions would tell of any key, and still refuse.
SELECT ccf_contains('dim_ccf', 150);
SELECT ccf_filter('dim_ccf') IS NULL;

-- A blank setting fails just where it does without filters: if dim is read.
\set unread 'SELECT n FROM fact JOIN dim ON id = k WHERE grp = 1 AND n + 0 < 0'
SELECT without_tenant(:'join' || 'grp = 1');
SELECT verify(:'unread');
SELECT without_tenant(:'unread');
RESET ROLE;

-- A missing one fails too, or else hides every row.
ALTER POLICY own ON dim USING (tenant = current_setting('app.missing')::int);
:tenant;
:join grp = 1;
RESET ROLE;
ALTER POLICY own ON dim USING (tenant = current_setting('app.missing', true)::int);
:tenant;
SELECT verify(:'join' || 'grp = 1');
RESET ROLE;
ALTER POLICY own ON dim USING (tenant = current_setting('app.tenant')::int);

-- On a target, a simple policy is tested on the page, and any other by a stock scan.
-- Either way, a filter meets only the 500 visible rows.
CREATE TABLE wanted AS SELECT i * 10 AS id FROM generate_series(0, 19) i;
CREATE INDEX wanted_ccf ON wanted USING ccf (id);
CREATE TABLE doc AS SELECT i % 200 AS k, i / 500 AS tenant, md5((i / 500)::text)::uuid AS org,
	CASE WHEN i < 500 THEN 'regress_ccf_tenant' ELSE 'other' END AS owner, i AS n
	FROM generate_series(0, 1999) i;
ANALYZE wanted, doc;
ALTER TABLE doc ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON doc USING (true);
CREATE FUNCTION under_policy(policy text, condition text DEFAULT 'true') RETURNS text
LANGUAGE plpgsql SET role = none AS $$
BEGIN
	EXECUTE format('ALTER POLICY own ON doc USING (%s)', policy);
	SET LOCAL ROLE regress_ccf_tenant;
	RETURN counts('SELECT n FROM doc JOIN wanted ON id = k WHERE ' || condition, 'doc');
END $$;
\set own 'tenant = current_setting(''app.tenant'')::int'
SELECT under_policy(:'own');
SELECT under_policy($$org = md5(current_setting('app.tenant'))::uuid$$);
SELECT under_policy('owner = current_user');
SELECT under_policy('tenant IN (0, 7) AND owner IS NOT NULL');
SELECT under_policy('tenant = 0 OR n < 0');
SELECT under_policy('tenant + 0 = 0');
SELECT under_policy('tenant IN (SELECT id FROM wanted)');

-- Nothing is tested until a policy's subquery has run.
SELECT under_policy('tenant = (SELECT 3)');

-- A function that is not leakproof meets no hidden row, in a condition or in a key.
CREATE FUNCTION spy(n int) RETURNS int IMMUTABLE COST 1e-9 LANGUAGE plpgsql
	AS $$ BEGIN IF n >= 500 THEN RAISE 'saw %', n; END IF; RETURN n; END $$;
SELECT under_policy(:'own', 'spy(n) >= 0');
SELECT under_policy('owner = current_user', 'spy(n) >= 0');
SELECT under_policy('tenant + 0 = 0', 'spy(n) >= 0');
SELECT under_policy('tenant = (SELECT min(id) FROM wanted)', 'spy(n) >= 0') ~ 'CCF Scan';
:tenant;
SELECT verify('SELECT n FROM doc JOIN wanted ON id = spy(n)');
SELECT verify(:'join' || 'spy(id * 5) < 50');
RESET ROLE;

-- A barrier view of one table takes filters, after its own conditions.  No other does.
CREATE FUNCTION behind_barrier(definition text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE 'CREATE OR REPLACE VIEW barrier WITH (security_barrier) AS ' || definition;
	RETURN counts('SELECT n FROM barrier JOIN wanted ON id = k WHERE spy(n) >= 0', 'doc');
END $$;
SELECT behind_barrier('SELECT k, n FROM doc WHERE ' || :'own');
SELECT behind_barrier($$SELECT k, n FROM doc WHERE owner <> 'other'$$);
SELECT behind_barrier('SELECT k, n FROM doc WHERE tenant + 0 = 0');
SELECT behind_barrier('SELECT k, n FROM doc JOIN (VALUES (0), (7)) v (t) ON t = tenant');
SELECT behind_barrier('SELECT k, n FROM doc WHERE n < (SELECT 500)');
SELECT behind_barrier('SELECT k, min(n) AS n FROM doc GROUP BY k HAVING min(n) < 100');
SELECT behind_barrier('SELECT DISTINCT ON (k) k, n FROM doc ORDER BY k, n');
SELECT behind_barrier('SELECT k, n FROM doc WHERE n < 9 UNION ALL SELECT k, n FROM doc WHERE n = 10');

-- Nor is the count of skipped pages to tell where hidden keys lie.
CREATE INDEX doc_ccf ON doc USING ccf (n);
CREATE OR REPLACE VIEW barrier WITH (security_barrier) AS SELECT k, n FROM doc WHERE tenant = 0;
SELECT verify('SELECT k FROM doc JOIN wanted ON id = n WHERE tenant = 0');
SELECT verify('SELECT k FROM barrier JOIN wanted ON id = n');
DROP INDEX doc_ccf;
CREATE INDEX ON doc (n);
SET enable_indexscan = off;
SELECT bool_or(node ? 'CCF Picks Rows By') FROM plan_nodes('SELECT k FROM doc JOIN wanted ON id = n') node;
SELECT bool_or(node ? 'CCF Picks Rows By') FROM plan_nodes('SELECT k FROM barrier JOIN wanted ON id = n') node;
RESET enable_indexscan;

-- A prescan reads through the policy, whose constants it tries first.
DROP INDEX dim_ccf, wanted_ccf;
SET ccf.runtime_filters = 'all';
RESET enable_nestloop;
SET enable_hashjoin = off;
:tenant;
SELECT collectors(:'join' || 'grp = 1');
SELECT counts(:'join' || 'grp = 1', 'fact');
SELECT without_tenant(:'join' || 'grp = 1');
RESET ROLE;
CREATE INDEX dim_id ON dim (id);
:tenant;
\set unread 'SELECT n FROM fact JOIN dim ON id = k WHERE grp < 9 AND n + 0 = -1 AND k + 0 = -1'
SELECT collectors(:'unread');
SELECT without_tenant(:'unread');
RESET ROLE;
DROP INDEX dim_id;
:tenant;

-- A policy may be tested once, above the scan.  A prescan would read past that.
SELECT verify(:'join' || 'tenant = 1 AND spy(id * 5) < 50');
RESET ROLE;
ALTER POLICY own ON dim USING (current_setting('app.tenant') = '1');
:tenant;
SELECT verify(:'join' || 'spy(id * 5) < 50');
RESET ROLE;

-- "tenant = 1" makes the policy such a test too, and a Gather would run the prescan.
ALTER POLICY own ON dim USING (tenant = current_setting('app.tenant')::int);
ALTER FUNCTION spy PARALLEL SAFE;
SET max_parallel_workers_per_gather = 2;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
ALTER TABLE dim SET (parallel_workers = 0);
:tenant;
\set other :join 'tenant = 1 AND grp = 1'
SELECT has_node(:'other', 'Gather');
SELECT collectors(:'join' || 'grp = 1');
SELECT collectors(:'other');
SELECT verify(:'other');
RESET ROLE;

DROP SCHEMA planner CASCADE;
DROP ROLE regress_ccf_tenant, regress_ccf_auditor;
