-- A filter raises no error that the query would not, whatever guards its operands.
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql

CREATE TABLE dim (id int, grp int, tag text);
INSERT INTO dim SELECT i, i / 100, 'tag' || i % 7 FROM generate_series(1, 2000) i;
CREATE TABLE fact (n int, k int);
INSERT INTO fact SELECT i, i / 10 FROM generate_series(1, 30000) i;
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

-- A sum filters, unless it is out of range.  Only the first term gets past the guard.
CREATE TABLE moments (id int, small int2, big int8, day date, at timestamptz);
INSERT INTO moments SELECT id, grp, grp, day, day FROM dim, LATERAL (SELECT date '2020-01-01' + grp AS day) d;
CREATE INDEX moments_ccf ON moments USING ccf (id, small, big, day, at);
ANALYZE moments;
CREATE FUNCTION verify_sum(condition text, type text, terms text[]) RETURNS SETOF text LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format('PREPARE total (bool, %s) AS SELECT n FROM fact JOIN moments ON id = k
					WHERE ($1 AND %s) OR small = 0', type, condition);
	FOR i IN 1 .. cardinality(terms) LOOP
		RETURN QUERY SELECT format('%L gives %s', terms[i], line)
		FROM verify(format('EXECUTE total (%L, %L)', i = 1, terms[i])) line WHERE line LIKE 'rows%';
	END LOOP;
	DEALLOCATE total;
END $$;
SELECT verify_sum('small < $2 + $2', 'int2', '{2, 16384, -16385, NULL}');
SELECT verify_sum('small < $2 + 9 - 2', 'int4', '{-3, 2147483640, -2147483640}');
SELECT verify_sum('big < 12 - $2', 'int8', '{8, -9223372036854775807}');
SELECT verify_sum('day < $2 - 30', 'date', '{2020-02-04, 4714-11-24 BC}');
SELECT verify_sum('at < $2 + make_interval(1)', 'timestamptz', '{2019-01-05, 294276-06-01}');
SELECT verify_sum('at < current_timestamp - $2', 'interval', '{1000 years, 9000 years, 3000000 days}');

-- Guards count for a constant key too, and for the arguments of ccf_contains.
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

-- They apply a subquery's result too, where no guard stands before it.
\set three '(SELECT min(length(kind)) FROM asked)'
SELECT operand, node->>'Parallel Aware', (node->>'Rows Removed by CCF')::float8 * (node->>'Actual Loops')::int > 25000
FROM unnest(ARRAY['(%s - 2)', '(coalesce(%s, 0))', '(%s, 9)']) operand,
	plan_nodes(:'join' || ' WHERE grp IN ' || format(operand, :'three')) node
WHERE node ? 'CCF Filters' AND node->>'Relation Name' = 'fact';
SELECT verify(format('%s WHERE grp = %s - 2', :'join', :'three'));

-- Gather would run a guarded subquery, which a serial scan of the source does not.
CREATE FUNCTION in_leader(int, int) RETURNS bool STABLE PARALLEL RESTRICTED LANGUAGE plpgsql
AS 'BEGIN RETURN true; END';
PREPARE above_gather (bool) AS :join AND in_leader(n, id)
WHERE ($1 AND grp = :two_rows) OR (NOT $1 AND grp = 4);
SELECT has_node('EXECUTE above_gather (false)', 'Gather');
SELECT verify('EXECUTE above_gather (false)');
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
