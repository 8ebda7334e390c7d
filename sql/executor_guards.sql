-- A filter raises no error that the query would not, whatever guards its operands.
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql

CREATE TABLE dim AS SELECT i AS id, i / 100 AS grp, 'tag' || i % 7 AS tag FROM generate_series(1, 2000) i;
CREATE TABLE fact AS SELECT i AS n, i / 10 AS k FROM generate_series(1, 30000) i;
CREATE TABLE asked (kind text, input text);
INSERT INTO asked VALUES ('grp', '3'), ('tag', 'tag2');
CREATE INDEX dim_ccf ON dim USING ccf (id, grp, tag);
ANALYZE dim, fact, asked;
\set join 'SELECT n FROM fact JOIN dim ON id = k'
\set either '(kind = ''grp'' AND grp = input::int) OR (kind = ''tag'' AND tag = input)'
\set two_rows '(SELECT length(input) FROM asked)'
SET plan_cache_mode = force_generic_plan;

-- A guard in an arm of OR, on an outer query's column, a parameter or a subquery.
SELECT verify(format('SELECT (SELECT count(*) FROM (%s WHERE %s) j) FROM asked', :'join', :'either'));
PREPARE arms (text, text) AS :join WHERE ($1 = 'grp' AND grp = $2::int) OR ($1 = 'tag' AND tag = $2);
SELECT verify($$EXECUTE arms ('grp', '3')$$);
SELECT verify($$EXECUTE arms ('tag', 'tag2')$$);
PREPARE subquery (bool) AS :join WHERE ($1 AND grp = :two_rows) OR (NOT $1 AND grp = 4);
SELECT verify('EXECUTE subquery (false)');

-- An error that is the query's own is still raised.
EXECUTE arms ('grp', 'three');

-- No row reaches the operand: the source's other conditions leave none.
PREPARE unreached (int) AS :join WHERE tag = 'none' AND grp = 6 / $1;
SELECT verify('EXECUTE unreached (0)');
SELECT verify(format('%s WHERE tag = ''none'' AND grp = %s + 0', :'join', :'two_rows'));

-- The operands that can be had still filter, and so does a subquery once it has run.
SET enable_mergejoin = off;
PREPARE partly (int) AS :join WHERE tag = 'tag1' AND (grp < 50 OR grp = 6 / $1);
SELECT verify('EXECUTE partly (0)');
SELECT verify(:'join' || ' WHERE grp = (SELECT input::int FROM asked WHERE kind = ''grp'')');
RESET enable_mergejoin;

-- The same goes for a constant key, and for the arguments of ccf_contains.
PREPARE keyed (int) AS SELECT grp FROM dim WHERE tag = 'none' AND id = 6 / $1;
SELECT verify('EXECUTE keyed (0)');
SELECT count(*) FROM dim WHERE tag = 'none' AND id = :two_rows + 0;
SELECT verify($$SELECT n FROM fact WHERE n + 0 < 0 AND ccf_contains('no_such_index', k)$$);
SELECT verify($$SELECT n FROM fact WHERE n + 0 < 0 AND ccf_contains('dim_ccf', k, '{"grp": "x"}')$$);

-- An operand can be tried during COMMIT, as for a cursor that is held.
SET app.grp = 5;
BEGIN;
DECLARE held CURSOR WITH HOLD FOR SELECT count(*) FROM (:join WHERE grp = current_setting('app.grp')::int) j;
COMMIT;
FETCH held;
CLOSE held;

-- A cancel is not taken for the operand's fault.
CREATE FUNCTION cancelled_once(int) RETURNS int STABLE LANGUAGE plpgsql AS $$
BEGIN
	IF nextval('calls') = 1 THEN
		RAISE query_canceled;
	END IF;
	RETURN $1;
END $$;
CREATE SEQUENCE calls;
PREPARE cancelled (int) AS :join WHERE tag = 'none' AND grp = cancelled_once($1);
\set VERBOSITY terse
EXECUTE cancelled (1);

-- The leader of a parallel query starts filters ahead of a One-Time Filter.
SET max_parallel_workers_per_gather = 2;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
ALTER TABLE dim SET (parallel_workers = 0);
PREPARE gated AS :join WHERE current_setting('app.grp') <> '' AND grp = current_setting('app.grp')::int;
SELECT filtering_nodes('EXECUTE gated');
SET app.grp = '';
SELECT verify('EXECUTE gated');

-- Workers apply an operand that could have failed, and skip one that does.
SET parallel_leader_participation = off;
SET app.grp = 5;
SELECT (node->>'Rows Removed by CCF')::float8 * (node->>'Actual Loops')::int > 28000
FROM plan_nodes('EXECUTE gated') node WHERE node ? 'CCF Filters' AND node->>'Relation Name' = 'fact';
DISCARD PLANS;
SELECT filtering_nodes($$EXECUTE arms ('tag', 'tag2')$$);
SELECT verify($$EXECUTE arms ('tag', 'tag2')$$);

-- Gather would run a guarded subquery, which a serial scan of the source does not.
SELECT filtering_nodes('EXECUTE subquery (false)');
SET max_parallel_workers_per_gather = 0;

-- Sort keys that are not computed from one row join no tables.
CREATE TABLE parts (n int, k int) PARTITION BY RANGE (k);
CREATE TABLE parts_low PARTITION OF parts FOR VALUES FROM (MINVALUE) TO (1000);
CREATE TABLE parts_high PARTITION OF parts DEFAULT;
INSERT INTO parts TABLE fact;
ANALYZE parts;
\set from 'FROM parts JOIN dim ON id = k WHERE grp = 9'
SELECT verify(format('SELECT tag %s GROUP BY tag ORDER BY sum(n)', :'from'));
SELECT verify(format('SELECT n %s ORDER BY rank() OVER (ORDER BY n), max(n) OVER ()', :'from'));
SELECT verify(format('SELECT k %s GROUP BY ROLLUP (k) ORDER BY grouping(k)', :'from'));
SELECT verify(format('SELECT DISTINCT generate_series(k, 901) %s ORDER BY 1', :'from'));

DROP SCHEMA planner CASCADE;
