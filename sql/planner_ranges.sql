-- Bounds on the source's key, which hold for the keys that it is joined to.
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql

CREATE TABLE dim AS SELECT i AS id, i % 10 AS grp FROM generate_series(1, 100) i;
CREATE TABLE fact AS SELECT i AS n, (i % 120)::int8 AS k FROM generate_series(1, 240) i;
CREATE INDEX dim_ccf ON dim USING ccf (id, grp);
ANALYZE dim, fact;
CREATE FUNCTION try_where(condition text) RETURNS SETOF text LANGUAGE sql
	AS $$ SELECT verify('SELECT n FROM fact JOIN dim ON id = k WHERE ' || condition) $$;
CREATE FUNCTION rows_kept(condition text) RETURNS bigint LANGUAGE sql AS $$
	SELECT (filter->>'Rows Probed')::bigint - (filter->>'Rows Removed')::bigint
	FROM plan_nodes('SELECT n FROM fact JOIN dim ON id = k WHERE ' || condition) node,
		jsonb_array_elements(node->'CCF Filters') filter
$$;

SELECT try_where('id BETWEEN 10::int2 AND 19::int8');
SELECT try_where('10 < id AND 30 >= id AND grp = 1');
SELECT rows_kept('id BETWEEN 10 AND 19'), rows_kept('id > 10 AND id < 19');
SELECT try_where('id <= 9223372036854775807 AND id >= (SELECT 95)');
SELECT try_where('id > 9223372036854775807');
SELECT try_where('id < -9223372036854775807 - 1');

-- These bound nothing, or do so in another order.
SELECT try_where('id < 10 OR grp = 1');
SELECT try_where('id <> 10');
SELECT try_where('id < grp + 1');
SELECT try_where('id::oid < 4000000000');

-- Only a condition that the source's row must meet counts.
SELECT verify('SELECT id, n FROM dim LEFT JOIN fact ON id = k AND id < 10');
SELECT verify('SELECT id, n FROM fact LEFT JOIN dim ON id = k AND id < 10');
SELECT verify('SELECT id FROM dim WHERE id < 10 AND NOT EXISTS (SELECT FROM fact WHERE k = id AND n > 125)');

-- Dates.  A timestamp may fall between two of them; a timestamptz depends on the time zone.
CREATE TABLE days AS SELECT date '2020-01-01' + i AS day FROM generate_series(0, 99) i;
CREATE TABLE sales AS SELECT n, date '2020-01-01' + k::int AS sold FROM fact;
CREATE INDEX days_ccf ON days USING ccf (day);
SET DateStyle = ISO;
SELECT verify($$SELECT n FROM sales JOIN days ON sold = day WHERE day >= '2020-04-01' AND day < 'infinity'$$);
SELECT verify($$SELECT n FROM sales JOIN days ON sold = day WHERE day < timestamp '2020-01-05 12:00'$$);
SELECT verify($$SELECT n FROM sales JOIN days ON sold = day WHERE day < timestamptz '2020-01-05 12:00'$$);

-- Every comparison at the edges, as the key's bound and as a condition of the scan.
CREATE TABLE edges AS SELECT day::date FROM unnest(ARRAY['-infinity', '4000-01-01 BC', '1999-12-30',
	'1999-12-31', '2000-01-01', '2000-01-02', '5000000-01-01', 'infinity', NULL]) day;
CREATE INDEX edges_ccf ON edges USING ccf (day);
SELECT count(*) FILTER (WHERE line ~ '^edges: day IN edges_ccf \(day') AS bounded, count(*) FILTER (WHERE line ~ '^rows')
FROM unnest(ARRAY['<', '<=', '=', '<>', '>=', '>']) op,
	unnest(ARRAY['-infinity', '1999-12-30 23:59', '1999-12-31', '2000-01-01', '2000-01-01 00:01', 'infinity']) instant,
	verify(format('SELECT b.day FROM edges a JOIN edges b USING (day) WHERE a.day %s timestamp %L', op, instant)) line;

-- Pages outside the range are not read: those of a joined table, and the table's own.
CREATE TABLE sorted (k int, n int) WITH (fillfactor = 10, autovacuum_enabled = off);
INSERT INTO sorted SELECT nullif(i / 10, 50), i FROM generate_series(1, 1000) i;
CREATE INDEX sorted_ccf ON sorted USING ccf (k);
INSERT INTO sorted SELECT 25, i FROM generate_series(1001, 1100) i;
SELECT verify('SELECT n FROM sorted JOIN dim ON id = k WHERE id BETWEEN 20 AND 29');
SELECT verify('SELECT n FROM sorted WHERE k BETWEEN 20 AND 29');
SELECT verify('SELECT n FROM sorted WHERE k < 10 OR k IS NULL');

-- Parameters, which may be NULL, or change between scans.
SET plan_cache_mode = force_generic_plan;
PREPARE above (int) AS SELECT n FROM sorted JOIN dim ON id = k WHERE id > $1;
SELECT verify('EXECUTE above (90)');
SELECT verify('EXECUTE above (20)');
EXECUTE above (NULL);
SELECT verify('SELECT w, (SELECT count(*) FROM sorted WHERE k >= w) FROM unnest(ARRAY[95, 5, NULL, 60]) w');
SELECT verify('SELECT w, (SELECT count(*) FROM sorted JOIN dim ON id = k WHERE id < w)
	FROM unnest(ARRAY[5, 95, NULL, 30]) w');
RESET plan_cache_mode;

-- A bound is not computed for an empty table.
CREATE TABLE empty (id int);
CREATE INDEX ON empty USING ccf (id);
SELECT count(*) FROM fact JOIN empty ON id = k WHERE id < 1 / (SELECT 0);

-- An extension may add a type to the integers' family that is not ordered like them.
BEGIN;
CREATE TYPE unsigned;
CREATE FUNCTION unsigned_in(cstring) RETURNS unsigned LANGUAGE internal IMMUTABLE STRICT AS 'oidin';
CREATE FUNCTION unsigned_out(unsigned) RETURNS cstring LANGUAGE internal IMMUTABLE STRICT AS 'oidout';
CREATE TYPE unsigned (INPUT = unsigned_in, OUTPUT = unsigned_out, LIKE = oid);
CREATE FUNCTION unsigned_gt(unsigned, unsigned) RETURNS bool LANGUAGE internal IMMUTABLE STRICT AS 'oidgt';
CREATE OPERATOR > (LEFTARG = unsigned, RIGHTARG = unsigned, FUNCTION = unsigned_gt);
ALTER OPERATOR FAMILY integer_ops USING btree ADD OPERATOR 5 > (unsigned, unsigned);
CREATE TABLE large AS SELECT k, '4000000000'::unsigned AS amount FROM fact;
SELECT verify($$SELECT k FROM large JOIN dim ON id = k WHERE grp = 1 AND amount > '1'$$);
ROLLBACK;

DROP SCHEMA planner CASCADE;
