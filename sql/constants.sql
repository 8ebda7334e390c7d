-- A query's constants may be of another type than the column that they are set against.
CREATE SCHEMA constants;
SET search_path = constants, public;
SET timezone = 'America/New_York';

-- Local times run through the hour that the clocks skip, and the one that they repeat.
CREATE TABLE source AS
SELECT i AS id, (i * 100 - 4000)::smallint AS small, (i / 10.0)::real AS real, 'n' || i % 40 AS word,
	date '2021-03-01' + i AS day, stamp, stamp::timestamptz AS instant, (i % 5)::text::xid AS unsorted
FROM generate_series(0, 79) i, LATERAL (
	SELECT CASE WHEN i < 40 THEN timestamp '2021-03-14' ELSE '2021-11-06 16:00' END + i * interval '10 min') s (stamp);
CREATE TABLE target AS SELECT id FROM source;
ANALYZE source, target;

CREATE TABLE cases (name text, constants text[]);
INSERT INTO cases VALUES
	('small', ARRAY['100', '150', '65636', '-9223372036854775807']),
	('real', ARRAY['1.5::float8', '1.1::float8', '1e300::float8']),
	('word', ARRAY[$$'n7'::name$$, $$'n77'::varchar$$, $$'n7' COLLATE "POSIX"$$]),
	('day', ARRAY[$$timestamp '2021-03-20'$$, $$timestamp '2021-03-20 12:00'$$, $$timestamptz '2021-03-14 05:00+00'$$]),
	('instant', ARRAY[$$timestamp '2021-03-14 02:30'$$, $$date '2021-03-14'$$]),
	('stamp', ARRAY[$$date '2021-11-07'$$, $$timestamptz '2021-03-14 06:50+00'$$, $$timestamptz '2021-03-14 07:00+00'$$,
		$$timestamptz '2021-03-14 07:30+00'$$, $$timestamptz '2021-11-07 05:30+00'$$, $$timestamptz '2021-11-07 06:30+00'$$,
		$$timestamptz '2021-07-01'$$, $$timestamptz 'infinity'$$, $$timestamptz '294276-12-31 23:00+00'$$]),
	('unsorted', ARRAY[$$'3'::xid$$, '3']);

-- Counts the joins that lose rows, and tells whether the filter removed any.
CREATE FUNCTION try(name text, constants text[], encoding text, OUT wrong integer, OUT removes boolean)
LANGUAGE plpgsql AS $$
DECLARE
	query text;
	expected bigint;
	actual bigint;
	plan jsonb;
BEGIN
	wrong := 0;
	removes := false;
	EXECUTE format('CREATE INDEX i ON source USING ccf (id, %I ccf_ops (encoding = %s))', name, encoding);
	FOR query IN
		SELECT format('SELECT count(*) FROM target JOIN source USING (id) WHERE %I %s %s', name, op, c)
		FROM unnest(constants) c, unnest('{=,<>,<,<=,>,>=}'::text[]) op
		WHERE name <> 'unsorted' OR op IN ('=', '<>')
	LOOP
		SET LOCAL ccf.pushdown = off;
		EXECUTE query INTO expected;
		SET LOCAL ccf.pushdown = always;
		EXECUTE query INTO actual;
		EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
		wrong := wrong + (actual <> expected)::integer;
		removes := removes OR plan @? '$.** ? (@."Relation Name" == "target" && @."Rows Removed by CCF" > 0)';
	END LOOP;
	DROP INDEX i;
END $$;

SELECT name, encoding, r.*
FROM cases, unnest('{dictionary,"bins, bits = 5","bins, bits = 6",hash}'::text[]) encoding, try(name, constants, encoding) r
WHERE name <> 'unsorted' OR encoding NOT LIKE 'bins%'
ORDER BY 1, 2;

SET client_min_messages = warning;
DROP SCHEMA constants CASCADE;
