-- A partition whose bounds admit none of a filter's keys is not read.
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql

SET enable_nestloop = off;
SET enable_mergejoin = off;
CREATE TABLE day AS
SELECT id, id / 10 AS week, 'day' || id AS name, timestamp '2020-01-01' + id * interval '1 day' AS at,
	id * 10000000000 AS sparse
FROM generate_series(-10, 99) id;
CREATE INDEX day_ccf ON day USING ccf (id, week);
CREATE TABLE rows AS SELECT day.*, n FROM day, generate_series(1, 20) n ORDER BY n, id;
CREATE FUNCTION partition(name text, method text, VARIADIC bounds text[]) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format('CREATE TABLE %I (LIKE rows) PARTITION BY %s', name, method);
	FOR i IN 1 .. cardinality(bounds) LOOP
		EXECUTE format('CREATE TABLE %I PARTITION OF %I %s', name || i, name, bounds[i]);
	END LOOP;
	EXECUTE format('INSERT INTO %I TABLE rows; ANALYZE %1$I, day', name);
END $$;

-- Those that are read; fails if the answer changes.
CREATE FUNCTION partitions_read(query text) RETURNS text LANGUAGE sql AS $$
	SELECT count(*) FROM verify(query);
	SELECT coalesce(string_agg(node->>'Relation Name', ', '), 'none') FROM plan_nodes(query) node
	WHERE node ? 'CCF Filters' AND node->>'Relation Name' <> 'day'
		AND coalesce((node->'Pages Skipped by CCF')::int, 0) = 0
$$;

SELECT partition('ranged', 'RANGE (id)', 'FOR VALUES FROM (0) TO (30)', 'FOR VALUES FROM (30) TO (60)',
	'FOR VALUES FROM (60) TO (MAXVALUE)', 'DEFAULT');
\set join 'SELECT n FROM ranged JOIN day USING (id) WHERE day.week '
SELECT partitions_read(:'join' || '= 3');
SELECT partitions_read(:'join' || 'IN (2, 6)');
SELECT partitions_read(:'join' || '= -1');

-- A row that comes after the index was built, with a key beyond the others.
INSERT INTO day VALUES (5000, 3);
INSERT INTO ranged (id, n) VALUES (5000, 0);
SELECT count(*) FROM ranged JOIN day USING (id) WHERE day.week = 3 AND n = 0;
DELETE FROM day WHERE id = 5000;
REINDEX INDEX day_ccf;

-- Other keys for each call.
SELECT * FROM verify('SELECT w, (SELECT count(*) FROM ranged JOIN day USING (id) WHERE day.week = w)
	FROM generate_series(1, 7, 3) w');

SELECT partition('listed', 'LIST (id)', 'FOR VALUES IN (1, 31, 61)', 'FOR VALUES IN (2, 62)', 'DEFAULT');
SELECT partitions_read('SELECT n FROM listed JOIN day USING (id) WHERE day.week = 3');

-- Collected keys, of any type whose equal values are alike.
SET ccf.runtime_filters = indexed;
\set thirds ' JOIN day USING (%s) WHERE day.name LIKE $$day3$$ OR day.name LIKE $$day33$$'
SELECT partition('hashed', 'HASH (sparse)', VARIADIC array(
	SELECT format('FOR VALUES WITH (MODULUS 8, REMAINDER %s)', r) FROM generate_series(0, 7) r));
SELECT partitions_read(format('SELECT n FROM hashed' || :'thirds', 'sparse')),
	(SELECT string_agg(DISTINCT tableoid::regclass::text, ', ') FROM hashed WHERE id IN (3, 33));
SELECT partition('timed', 'RANGE (at)', $$FOR VALUES FROM (MINVALUE) TO ('2020-02-01')$$,
	$$FOR VALUES FROM ('2020-02-01') TO ('2020-03-01')$$, 'DEFAULT');
SELECT partitions_read(format('SELECT n FROM timed' || :'thirds', 'at'));
SELECT partition('named', 'LIST (name)', $$FOR VALUES IN ('day3')$$, $$FOR VALUES IN ('day4')$$, 'DEFAULT');
SELECT partitions_read($$SELECT n FROM named JOIN day USING (name) WHERE day.id % 30 = 3$$);

-- A "name" is not stored as text is.
CREATE TABLE names AS SELECT name::name, id FROM day;
ANALYZE names;
SET ccf.runtime_filters = 'all';
SELECT partitions_read('SELECT n FROM named JOIN names ON names.name = named.name WHERE names.id % 30 = 3');

DROP SCHEMA planner CASCADE;
