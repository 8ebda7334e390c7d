-- ccf_contains on an index: its arguments, and what it says of bad ones.
CREATE SCHEMA contains;
SET search_path = contains, public;

CREATE TABLE title (id integer, year integer, kind text, tags text[]);
INSERT INTO title VALUES
	(1, 1999, 'movie', '{a,b}'), (1, 2007, 'series', NULL), (2, 2007, NULL, '{}'), (NULL, 2020, 'movie', NULL);
CREATE INDEX title_ccf ON title USING ccf (id, year, kind, tags);

SELECT ccf_contains('title_ccf', 1) AS by_name, ccf_contains('contains.title_ccf', 2) AS qualified,
	ccf_contains('title_ccf'::regclass, 1) AS by_regclass, ccf_contains('title_ccf', 3) AS absent;

-- The predicates must hold of one row together.
SELECT preds, ccf_contains('title_ccf', 1, preds) AS one, ccf_contains('title_ccf', 2, preds) AS two
FROM unnest(ARRAY[
	'{}',
	'{"year": 1999}',
	'{"year": "2007"}',
	'{"year": 1999, "kind": "series"}',
	'{"kind": ["movie", "short"]}',
	'{"kind": null}',
	'{"kind": {"=": null}}',
	'{"kind": {"<>": "movie"}}',
	'{"year": {">": 2005, "<=": 2010}, "kind": null}',
	'{"year": {">": 1999, "<": 2007}}',
	'{"tags": "{a,b}"}',
	'{"id": 5}']::jsonb[]) preds;

SELECT ccf_contains(NULL::regclass, 1) IS NULL AS index, ccf_contains('title_ccf', NULL::integer) IS NULL AS key,
	ccf_contains('title_ccf', 1, NULL) IS NULL AS preds;

SELECT ccf_contains('title_ccf', 1, '{"yaer": 1999}');
SELECT ccf_contains('title_ccf', 1, '{"year": {"==": 1999}}');
SELECT ccf_contains('title_ccf', 1, '{"year": "soon"}');
SELECT ccf_contains('title_ccf', 1, '{"year": {"<": null}}');
SELECT ccf_contains('title_ccf', 1, '{"year": {"<": [1, 2]}}');
SELECT ccf_contains('title_ccf', 1, '{"tags": [["a", "b"]]}');
SELECT ccf_contains('title_ccf', 1, '{"year": {"=": {"=": 1}}}');
SELECT ccf_contains('title_ccf', 1, '[1999]');
SELECT ccf_contains('title_ccf', 1, '1999');
SELECT ccf_contains('title_ccf', 'one');
SELECT ccf_contains('title_ccf', '1'::text);
SELECT ccf_contains('title_ccf', ROW(1, 2));
SELECT ccf_contains('title', 1);
SELECT ccf_contains('nowhere', 1);
SELECT ccf_contains(0::regclass, 1);

-- A column goes by its name in the table, and by the one it had.
ALTER TABLE title RENAME year TO released;
SELECT ccf_contains('title_ccf', 1, '{"released": 1999}'), ccf_contains('title_ccf', 1, '{"year": 2000}');

-- Composite keys
CREATE TABLE stock (part bigint, place text, amount integer);
INSERT INTO stock VALUES (7, 'x', 1), (9, 'y', 2);
CREATE INDEX stock_ccf ON stock USING ccf (part, place, amount) WITH (key_columns = 2);
SELECT ccf_contains('stock_ccf', ROW(7, 'x')) AS present, ccf_contains('stock_ccf', ROW(7, 'y')) AS crossed,
	ccf_contains('stock_ccf', ROW(9.0, 'y'::varchar), '{"amount": 2}') AS converted,
	ccf_contains('stock_ccf', ROW(7, NULL)) IS NULL AS partly_null;
SELECT ccf_contains('stock_ccf', key)
FROM (VALUES (ROW(7, 'x'::text)), (ROW(9::bigint, 'y'::name)), (ROW(8, 'x'::text))) v (key);
SELECT bool_and(ccf_contains('stock_ccf', CASE i % 2 WHEN 0 THEN ROW(7, 'x'::text) ELSE ROW(7::bigint, 'x'::text) END)) AS found,
	max((SELECT sum(total_bytes) FROM pg_backend_memory_contexts WHERE i = 20000 AND name LIKE 'ccf%')) < 3e6 AS in_bounded_memory
FROM generate_series(1, 20000) i;
SELECT ccf_contains('stock_ccf', 7);
SELECT ccf_contains('stock_ccf', ROW(7, 'x', 1));
SELECT ccf_contains('stock_ccf', ROW('x'::text, 7));

-- PL/pgSQL keeps a call while the key's row type changes.
BEGIN;
CREATE TYPE spot AS (part bigint, place text);
CREATE FUNCTION stocked(f ccf, key spot) RETURNS boolean LANGUAGE plpgsql AS
	$$ BEGIN RETURN ccf_contains(f, key); END $$;
SELECT stocked(ccf_filter('stock_ccf'), (7, 'x'));
ALTER TYPE spot ALTER ATTRIBUTE place TYPE name;
SELECT stocked(ccf_filter('stock_ccf'), (7, 'x'));
ROLLBACK;

-- Expression columns, and an index that changes from row to row
CREATE INDEX lowered ON title USING ccf (id, upper(kind)) WHERE released > 2000;
SELECT ccf_contains('lowered', 1, '{"upper": "SERIES"}'), ccf_contains('lowered', 1, '{"upper": "MOVIE"}');
CREATE INDEX stock_part ON stock USING ccf (part);
SELECT name, ccf_contains(name, 7), ccf_contains(name::regclass, 7)
FROM unnest('{title_ccf,stock_part,lowered}'::text[]) name;

-- A partitioned index answers for all its partitions.
CREATE TABLE parted (id integer, year integer) PARTITION BY RANGE (year);
CREATE INDEX parted_ccf ON parted USING ccf (id, year);
SELECT ccf_contains('parted_ccf', 1), ccf_contains(ccf_export('parted_ccf'), 1, '{"year": 1}');
CREATE TABLE early PARTITION OF parted FOR VALUES FROM (0) TO (2000);
CREATE TABLE late (year integer, id integer);
ALTER TABLE parted ATTACH PARTITION late DEFAULT;
INSERT INTO parted VALUES (1, 1999), (2, 2001);
SELECT id, ccf_contains('parted_ccf', id) AS key, ccf_contains('parted_ccf', id, '{"year": 2001}') AS index,
	ccf_contains(ccf_filter('parted_ccf', '{"year": 2001}'), id) AS filter,
	ccf_contains(ccf_export('parted_ccf'), id, '{"year": 2001}') AS export
FROM generate_series(1, 3) id;

-- PL/pgSQL keeps one call through inserts, rebuilds, and changes of role and path.
CREATE ROLE regress_ccf_stranger;
GRANT USAGE ON SCHEMA contains TO regress_ccf_stranger;
CREATE FUNCTION has(key integer) RETURNS boolean LANGUAGE plpgsql AS
	$$ BEGIN RETURN ccf_contains('stock_part', key); END $$;
BEGIN;
SELECT has(100);
INSERT INTO stock VALUES (100, 'z', 3);
SELECT has(100);
TRUNCATE stock;
INSERT INTO stock VALUES (101, 'z', 3);
SELECT has(100), has(101);
CREATE SCHEMA contains_other CREATE TABLE stock (part integer) CREATE INDEX stock_part ON stock USING ccf (part);
SELECT has(101) AS before, set_config('search_path', 'contains_other, contains, public', true), has(101) AS after;
\set VERBOSITY terse
SELECT set_config('search_path', 'contains, public', true), has(101),
	set_config('role', 'regress_ccf_stranger', true), has(101);
ROLLBACK;

-- Each of the functions that read an index asks for the same privileges.
SET ROLE regress_ccf_stranger;
SELECT ccf_filter('stock_ccf');
SELECT ccf_export('stock_ccf');
RESET ROLE;
GRANT SELECT (part) ON stock TO regress_ccf_stranger;
SET ROLE regress_ccf_stranger;
SELECT ccf_contains('stock_part', 7);
SELECT ccf_contains('stock_ccf', ROW(7, 'x'));
RESET ROLE;
ALTER TABLE stock ENABLE ROW LEVEL SECURITY;
SET ROLE regress_ccf_stranger;
SELECT ccf_contains('stock_part', 7);
SELECT ccf_filter('stock_part');
RESET ROLE;

-- A parallel worker cannot read a temporary index, and so rules nothing out.
CREATE TEMP TABLE wanted AS SELECT 7 AS id;
CREATE INDEX wanted_ccf ON wanted USING ccf (id);
CREATE TABLE numbers WITH (parallel_workers = 1) AS SELECT generate_series(1, 1000) AS id;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET parallel_leader_participation = off;
SELECT bool_or(id = 7) FROM numbers WHERE ccf_contains('wanted_ccf', id);

SET client_min_messages = warning;
DROP SCHEMA contains CASCADE;
DROP ROLE regress_ccf_stranger;
