-- What EXPLAIN says.
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql

CREATE TABLE dim AS SELECT i AS id, i % 10 AS grp FROM generate_series(1, 100) i;
CREATE TABLE fact AS SELECT i AS k FROM generate_series(1, 100) i;
CREATE INDEX "Dim CCF" ON dim USING ccf (id, grp) WITH (key_bits = 16);
ANALYZE dim, fact;
\set join 'SELECT k FROM fact JOIN dim ON id = k WHERE grp = 1'
SET enable_nestloop = off;

-- The lines of a plan that are ccf's.
CREATE FUNCTION explain(options text, query text) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
	output text;
BEGIN
	FOR output IN EXECUTE format('EXPLAIN (COSTS OFF, %s) %s', options, query) LOOP
		RETURN QUERY SELECT regexp_replace(line, '^[ >-]+| \(actual.*|[ ,]$', '', 'g')
		FROM string_to_table(output, E'\n') line
		WHERE line ~ 'CCF|\mKey\M|Predicates|Rows.Probed|Rows.Removed(?!.by)|Switched';
	END LOOP;
END $$;

SELECT explain('FORMAT TEXT', :'join');
SELECT explain('VERBOSE', :'join');
SELECT explain('ANALYZE', :'join');
SELECT explain('ANALYZE, FORMAT JSON', :'join');
SELECT explain('ANALYZE, FORMAT XML', :'join');
SELECT explain('ANALYZE, FORMAT YAML', :'join');
SELECT explain('FORMAT JSON', :'join');

-- A look-up, a call, and skipped pages.
SELECT explain('ANALYZE', 'SELECT FROM dim WHERE id = 500');
SELECT explain('ANALYZE', $$SELECT FROM fact WHERE ccf_contains('"Dim CCF"', k, '{"grp": 1}')$$);
CREATE TABLE sorted (id int NOT NULL, grp int) WITH (fillfactor = 10);
INSERT INTO sorted SELECT i, (i = 500)::int FROM generate_series(1, 1000) i;
CREATE INDEX sorted_ccf ON sorted USING ccf (id, grp) WITH (key_bits = 16);
SELECT explain('ANALYZE', 'SELECT FROM sorted WHERE grp = 1');

DROP SCHEMA planner CASCADE;
