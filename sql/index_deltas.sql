-- Rows that were inserted, before any compaction.
CREATE SCHEMA deltas;
SET search_path = deltas, public;
SET timezone = 'Europe/Oslo';

-- A delta keeps integers, dates and times whole, so it decides a comparison exactly.
-- The values cross each width, and include those that stand for NULL and for any value.
CREATE TABLE edge (id serial, small int2, big int8, day date, at timestamp, instant timestamptz)
	WITH (autovacuum_enabled = off);
CREATE INDEX edge_ccf ON edge USING ccf (id, small, big, day, at, instant);
CREATE TABLE one AS SELECT generate_series(1, 200) AS id;
INSERT INTO edge (small, big, day, at, instant)
SELECT least(greatest(n, -32765), 32767), n, date '2024-03-31' + (n % 3)::int,
	timestamp '2024-03-31' + n % 50 * interval '1 hour', timestamptz '2024-03-31' + n % 50 * interval '1 hour'
FROM unnest('{0,7,15,31,62}'::int[]) bits, generate_series(-2, 2) step, unnest('{1,-1}'::int[]) sign,
	LATERAL (SELECT sign * (1::int8 << bits) + step) value (n)
ORDER BY bits;
INSERT INTO edge (small, big, day, at, instant) VALUES (NULL, NULL, NULL, NULL, NULL),
	(-32768, -9223372036854775808, '-infinity', '-infinity', '-infinity'),
	(32767, 9223372036854775807, 'infinity', 'infinity', 'infinity');

-- The rows of "one" that the filter keeps, against those that join.
CREATE FUNCTION kept(condition text, OUT joined bigint, OUT surplus bigint) LANGUAGE plpgsql AS $$
DECLARE
	query text := 'SELECT FROM one WHERE id IN (SELECT id FROM edge WHERE ' || condition || ')';
	plan jsonb;
BEGIN
	SET LOCAL ccf.pushdown = off;
	EXECUTE 'SELECT count(*) FROM (' || query || ') q' INTO joined;
	SET LOCAL ccf.pushdown = always;
	SET LOCAL ccf.runtime_filters = off;
	EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
	surplus := jsonb_path_query_first(plan, 'strict $.** ? (@."Relation Name" == "one")."Actual Rows"')::numeric - joined;
END $$;
SELECT left(constant, 42) AS constant, count(*) AS operators, sum(joined) AS joined,
	min(surplus) AS least_surplus, max(surplus) AS most_surplus
FROM (VALUES ('small', '-127'), ('small', '128'), ('small', '100000'), ('big', '-32767'),
		('big', '2147483648'), ('big', '9223372036854775807'), ('big', '-9223372036854775808'),
		('day', $$date '2024-04-01'$$), ('day', $$timestamp '2024-04-01'$$),
		('day', $$timestamp '2024-04-01 12:00'$$), ('day', $$timestamptz '2024-03-30 23:00Z'$$),
		('day', $$timestamp 'infinity'$$), ('at', $$date '2024-04-01'$$),
		('at', $$timestamptz '2024-03-31 02:30'$$), ('instant', $$timestamp '2024-03-31 02:00'$$),
		('instant', $$date '-infinity'$$)) c (name, value),
	concat_ws(' ', name, value) constant, unnest('{<,<=,=,<>,>=,>}'::text[]) op,
	kept(concat_ws(' ', name, op, value))
GROUP BY constant ORDER BY constant;
SELECT condition, joined, surplus
FROM unnest(ARRAY['big IS NULL', 'big IS NOT NULL', 'big IN (1, 128, -32768, NULL)',
	'big > 100 AND big < 40000 AND small <> 128', 'big < -5 OR big > 5 OR big IS NULL']) condition,
	kept(condition);

-- A value that collides with one of the two stand-ins passes every predicate.
INSERT INTO edge (id, small) VALUES (199, -32767), (200, -32766);
SELECT id, ccf_contains('edge_ccf', id, jsonb_build_object('small', small)) AS own,
	ccf_contains('edge_ccf', id, '{"small": 5}') AS other
FROM edge WHERE id >= 199;
SELECT ccf_check('edge_ccf');

-- Sheets split, and widen after they have split.  No insert adds more than 64 kB.
CREATE TABLE grown (id bigint, name text, n int, color text) WITH (autovacuum_enabled = off);
CREATE INDEX by_id ON grown USING ccf (id, n, color);
CREATE INDEX by_name ON grown USING ccf (name, n, color ccf_ops (bits = 12));
DO $$
DECLARE
	size bigint;
BEGIN
	FOR i IN 1..30000 LOOP
		size := pg_relation_size('by_name');
		INSERT INTO grown VALUES (i + (i / 25000)::bigint * 10000000000, 'name ' || i,
			CASE WHEN i % 100 > 0 THEN i % 100 * (1 + i / 20000 * 1000) END, 'color ' || i % 7);
		ASSERT pg_relation_size('by_name') - size <= 65536;
	END LOOP;
END $$;
SELECT index, segments, entries, load_factor > 0.4 AS is_filled, ccf_check(index)
FROM ccf_indexes WHERE "table" = 'grown'::regclass ORDER BY index::text;

-- Look-ups, key sets and values agree with the table.
CREATE TABLE saved AS
	SELECT '{"n": {"<": 10}, "color": "color 3"}'::jsonb AS preds, ccf_export('by_id') AS ids,
		ccf_export('by_name') AS names, ccf_filter('by_id', '{"n": null}') AS null_ids,
		ccf_filter('by_name', '{"n": null}') AS null_names;
SELECT n < 10 AND color = 'color 3' IS TRUE AS matches, count(*) AS rows,
	count(*) FILTER (WHERE ccf_contains('by_id', id, preds)) AS by_id,
	count(*) FILTER (WHERE ccf_contains('by_name', name, preds)) AS by_name,
	round(avg(ccf_contains(ids, id, preds)::int), 2) AS ids,
	round(avg(ccf_contains(names, name, preds)::int), 2) AS names
FROM grown, saved GROUP BY 1 ORDER BY 1;
SELECT n IS NULL AS matches, round(avg(ccf_contains(null_ids, id)::int), 2) AS ids,
	round(avg(ccf_contains(null_names, name)::int), 2) AS names
FROM grown, saved GROUP BY 1 ORDER BY 1;
SET ccf.pushdown = always;
SET work_mem = '64kB';
SELECT count(*) FROM grown WHERE ccf_contains('by_id', id, '{"n": {"<": 50}}');
SELECT count(*) FROM grown WHERE ccf_contains('by_name', name, '{"n": {"<": 50}}');
RESET work_mem;
SELECT count(*) FROM grown WHERE ccf_contains('by_name', name, '{"n": {"<": 50}}');
SELECT count(*) FROM grown WHERE n < 50;
RESET ccf.pushdown;

-- A key with too many rows gives up the column in which they differ most, and no other.
CREATE TABLE reading (sensor int, state int, taken int) WITH (autovacuum_enabled = off);
CREATE INDEX reading_ccf ON reading USING ccf (sensor, state, taken);
INSERT INTO reading SELECT sensor, n % 3, n FROM unnest('{192,193,5000}'::int[]) sensor, generate_series(1, sensor) n;
SELECT sensor, ccf_contains('reading_ccf', sensor, '{"taken": -1}') AS any_time,
	ccf_contains('reading_ccf', sensor, '{"state": 3}') AS any_state
FROM unnest('{192,193,5000}'::int[]) sensor;
SELECT entries, rows_per_key, ccf_check(index) FROM ccf_indexes WHERE "table" = 'reading'::regclass;

-- What was done to a copy of the file is forgotten when a rollback returns to the original.
SET allow_in_place_tablespaces = on;
CREATE TABLESPACE regress_deltas LOCATION '';
BEGIN;
ALTER INDEX reading_ccf SET TABLESPACE regress_deltas;
INSERT INTO reading SELECT n, 0, 0 FROM generate_series(10001, 15000) n;
ROLLBACK;
INSERT INTO reading VALUES (15000, 0, 0);
SELECT ccf_check('reading_ccf'), ccf_contains('reading_ccf', 15000);
DROP TABLESPACE regress_deltas;

SET client_min_messages = warning;
DROP SCHEMA deltas CASCADE;
