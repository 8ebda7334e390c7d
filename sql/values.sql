-- The type ccf: making values, reading them back, and refusing bad ones.
CREATE SCHEMA vals;
SET search_path = vals, public;

CREATE TABLE t AS SELECT i AS id, i % 100 AS kind FROM generate_series(1, 50000) i;
CREATE INDEX t_ccf ON t USING ccf (id, kind);
CREATE TABLE saved AS
SELECT 'one kind' AS name, ccf_filter('t_ccf', '{"kind": 2}') AS f
UNION ALL SELECT 'ten kinds', ccf_filter('t_ccf', '{"kind": {"<": 10}}')
UNION ALL SELECT 'no kind', ccf_filter('t_ccf', '{"kind": 100}')
UNION ALL SELECT 'all keys', ccf_filter('t_ccf')
UNION ALL SELECT 'whole', ccf_export('t_ccf');

-- Values outlive their index, and a filter's size follows the keys that match.
DROP INDEX t_ccf;
SELECT name, round(bytes / 1000.0) AS kb, segments, bytes = length(f::bytea) AS bytes_agree,
	f::text::ccf::bytea = f::bytea AND ccf_send(f)::ccf::text = f::text AS round_trip
FROM saved, ccf_stats(f) ORDER BY bytes;

-- The values take turns, row by row.
SELECT name, count(*) FILTER (WHERE kind = 2) AS kind_2, round(count(*), -3) AS passed
FROM (SELECT name, kind, ccf_contains(f, id) AS passes FROM t, LATERAL (SELECT * FROM saved WHERE id > 0 OFFSET 0) s) p
WHERE passes GROUP BY name ORDER BY name;

SELECT ccf_contains(f, 2, '{"kind": 2}') AS own, ccf_contains(f, '2', '{"kind": 3}') AS other,
	ccf_contains(f, 2::bigint, '{"id": 9}') AS on_key
FROM saved WHERE name = 'whole';
SELECT ccf_contains(f, 2, '{"kind": 2}') FROM saved WHERE name = 'one kind';
SELECT ccf_contains(f, 'two'::text) FROM saved WHERE name = 'whole';

-- More values than a call keeps
SELECT count(*) FILTER (WHERE ccf_contains(f, id)) AS found
FROM generate_series(1, 2), (SELECT id, ccf_agg(id) AS f FROM t WHERE id <= 600 GROUP BY id) s;

-- Binary input and output
\getenv builddir PG_ABS_BUILDDIR
\set file :builddir '/results/values.data'
\set copy '\\copy saved TO ' :'file' ' (FORMAT binary)'
:copy
CREATE TABLE restored (LIKE saved);
\set copy '\\copy restored FROM ' :'file' ' (FORMAT binary)'
:copy
SELECT count(*) FROM saved s JOIN restored r ON r.f::bytea = s.f::bytea;

-- Dictionaries are written as text, but no setting changes what they hold.
CREATE TABLE settings AS
SELECT 1 AS id, date '2001-02-03' AS day, 0.1::float8 + 0.2 AS sum, interval '-1 day +2 hours' AS span, 't'::regclass AS rel;
SET datestyle = 'SQL, DMY';
SET intervalstyle = sql_standard;
SET extra_float_digits = -3;
INSERT INTO saved SELECT 'settings', ccf_agg(settings) FROM settings;
RESET datestyle;
RESET intervalstyle;
RESET extra_float_digits;
SELECT ccf_contains(f, 1, '{"day": "2001-02-03", "sum": 0.30000000000000004, "span": "-22 hours", "rel": "t"}') AS same,
	ccf_contains(f, 1, '{"sum": 0.3}') AS rounded
FROM saved WHERE name = 'settings';

-- An enum hashes by OID.  New labels do no harm; a type made anew, as by a restore, does.
CREATE TYPE mood AS ENUM ('sad', 'happy');
INSERT INTO saved SELECT 'enum key', ccf_agg('sad'::mood);
INSERT INTO saved SELECT 'enum column', ccf_agg(ROW(1, 'sad'::mood));
ALTER TYPE mood ADD VALUE 'calm';
SELECT ccf_contains(f, 'sad'), ccf_contains(f, 'calm') FROM saved WHERE name = 'enum key';
DROP TYPE mood;
SELECT ccf_contains(f, 'sad') FROM saved WHERE name = 'enum key';
SELECT ccf_contains(f, 1, '{"f2": "happy"}') FROM saved WHERE name = 'enum column';
CREATE TYPE mood AS ENUM ('sad', 'happy');
SELECT ccf_contains(f, 'sad') FROM saved WHERE name = 'enum key';
SELECT ccf_contains(f, 1, '{"f2": "sad"}'), ccf_contains(f, 1, '{"f2": "happy"}') FROM saved WHERE name = 'enum column';

-- Whoever made a value chose its types, so a probe runs no check or cast of theirs.
CREATE FUNCTION noisy(integer) RETURNS boolean LANGUAGE plpgsql IMMUTABLE AS
	$$ BEGIN RAISE NOTICE 'called'; RETURN true; END $$;
CREATE DOMAIN checked AS integer CHECK (noisy(VALUE));
CREATE FUNCTION to_mood(integer) RETURNS mood LANGUAGE sql IMMUTABLE RETURN CASE WHEN noisy($1) THEN 'sad'::mood END;
CREATE CAST (integer AS mood) WITH FUNCTION to_mood AS IMPLICIT;
INSERT INTO saved SELECT 'checked', ccf_agg(ROW(list, list)) FROM CAST('{1}' AS checked[]) list;
SELECT ccf_contains(f, '{1}'::checked[], '{"f2": "{2}"}') FROM saved WHERE name = 'checked';
SELECT ccf_contains(f, '{1}') FROM saved WHERE name = 'checked';
SELECT ccf_contains(f, ARRAY[1]) FROM saved WHERE name = 'checked';
SELECT ccf_contains(ccf_agg('sad'::mood), 1);

-- Bins cut under one collation decide nothing under another of the same name.
CREATE COLLATION mine FROM "C";
INSERT INTO saved SELECT 'bins', ccf_agg(ROW(id, chr(65 + id % 2 * 32) || id::text COLLATE mine)) FROM t WHERE id <= 1000;
CREATE VIEW early AS
SELECT count(*) FILTER (WHERE ccf_contains(f, id, '{"f2": {"<": "B"}}')) > 900 AS all_pass
FROM saved, generate_series(1, 1000) id WHERE name = 'bins';
TABLE early;
DROP COLLATION mine;
CREATE COLLATION mine FROM "POSIX";
TABLE early;

-- Version 1 of the format, which must stay readable: the keys 1 to 20, and the rows
-- (i, 'n' || i % 3, 2000 + i % 4) for i from 1 to 12.
CREATE TABLE pinned (name text, f ccf);
INSERT INTO pinned VALUES
	('keys', 'Q0NGAUa0airKVXqfAIEAAARVVEY4AQADa2V5CnBnX2NhdGFsb2cEaW50NAAAAQEAAACAoAEUMMnnZJgqaqWu1T18BkcYikTmqcqPwwK9BQAAAAAAAABXR1LHLAAAAA=='),
	('rows', 'Q0NGAfXXB17wZaQWAIEAAARVVEY4AQICaWQKcGdfY2F0YWxvZwRpbnQ0AAABAQAABG5hbWUKcGdfY2F0YWxvZwR0ZXh0CnBnX2NhdGFsb2cBQwUFAPz0ze0MBHllYXIKcGdfY2F0YWxvZwRpbnQ0AAABAQAAAf4/AAwYAggDQFwDEALnfwMAAAACbjACbjICbjEDGwLcfwQAAAAEMjAwMQQyMDAyBDIwMDMEMjAwMOSAgIAAAAAAAAAAAAB3oGvqCQAAAAAAAACskk1qDgAAAAAAAAAJYoGiDAAAAAAAAAD8Ao4gCgAAAAAAAAAAAAAAkgAAEwEAIwEA3AAAWgEA5AAAYwEAUgEAAAAAAAAAAAAAAAAAAAAAAA==');
SELECT name, array_agg(i ORDER BY i) FROM pinned, generate_series(-100, 100) i WHERE ccf_contains(f, i) GROUP BY name ORDER BY name;
SELECT array_agg(i) FROM pinned, generate_series(1, 12) i
WHERE CASE WHEN name = 'rows' THEN ccf_contains(f, i, '{"name": "n1", "year": {">": 2000}}') END;

-- Values of release 1.0, which recorded less of where and from what they were made.  The
-- keys 'a' and '\351' as "char" on ARM; 'a ' as varchar; pg_class as regclass; and a row
-- with two columns called "at".
INSERT INTO pinned VALUES
	('char', 'Q0NGATOnS2VSkzbCAIEAAARVVEY4AQADa2V5CnBnX2NhdGFsb2cEY2hhcgAAAOWBs9QEAAAAgBACZjABAAAAAAAFAAAAAAAAAA=='),
	('varchar', 'Q0NGAaowj3pfhoGUAIEAAARVVEY4AQADa2V5CnBnX2NhdGFsb2cEdGV4dApwZ19jYXRhbG9nB2RlZmF1bHQFBQD89M3tDACACAEtAgAAAAAAAAEAAAAAAAAA'),
	('regclass', 'Q0NGASm84eL7toOzAIEAAARVVEY4AQADa2V5CnBnX2NhdGFsb2cIcmVnY2xhc3MAAADlgbPUBAAAAIAIAd4BAAAAAAAAAQAAAAAAAAA='),
	('twins', 'Q0NGAbrDDhkikO88AIEAAARVVEY4AQICaWQKcGdfY2F0YWxvZwRpbnQ0AAABAQAAAmF0CnBnX2NhdGFsb2cEZGF0ZQAAAgIAAAJhdApwZ19jYXRhbG9nCXRpbWVzdGFtcAAAAwMAAAH+PwAMGAIIA0BUAhIC638BAAAACjIwMjQtMDEtMDECGwLnfwEAAAATMjAyNC0wMS0wMSAwOTowMDowMNyAgIAAAAAAAAAAAAAAAAAAAAAAAAAAAAD8AgAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAACAAAAAAAAAAIAAAAAAAAAAAAAAAAAAAAAAAAAAAA=');
SELECT ccf_contains(f, 'a') AS ascii, ccf_contains(f, '\351'::"char") AS beyond, ccf_contains(f, 'b') AS absent
FROM pinned WHERE name = 'char';
SELECT ccf_contains(f, 'a'::char(3)) AS padded, ccf_contains(f, 'a'::text) AS text FROM pinned WHERE name = 'varchar';
SELECT ccf_contains(f, 'pg_class'::regclass) AS own, ccf_contains(f, 'pg_type'::regclass) AS other
FROM pinned WHERE name = 'regclass';
SELECT ccf_contains(f, 1, '{"at": "2024-01-01"}') AS first, ccf_contains(f, 1, '{"at1": "2024-01-01"}') AS second,
	ccf_contains(f, 1, '{"at": "2024-01-02"}') AS neither
FROM pinned WHERE name = 'twins';

-- A new value knows how its maker hashed "char".
SELECT ccf_contains(f, '\351') AS own, ccf_contains(f, '\352') AS absent FROM (SELECT ccf_agg('\351'::"char")) s (f);

-- Accidents
SELECT ''::ccf;
SELECT 'not a filter'::ccf;
SELECT left(f::text, -4)::ccf FROM pinned WHERE name = 'keys';
SELECT (left(f::text, -3) || 'B==')::ccf FROM pinned WHERE name = 'keys';
SELECT (f::bytea || '\x00')::ccf FROM pinned WHERE name = 'keys';
SELECT set_byte(f::bytea, 3, 2)::ccf FROM pinned WHERE name = 'keys';
SELECT set_byte(f::bytea, 3, 3)::ccf FROM pinned WHERE name = 'keys';

-- Changes with a checksum to match
CREATE TABLE forgeries (name text, original text, place integer, bytes bytea, checksum bytea);
INSERT INTO forgeries VALUES
	('unreadable entry', 'rows', 156, '20x1', '\xc57c6bf06fa62c5b'),
	('entry not in UTF-8', 'rows', 138, '\xfffe', '\xb93efbd0705beb62'),
	('too many entries', 'rows', 151, '\x05', '\xdf5491297754ba5c'),
	('column of a pseudo-type', 'rows', 107, 'void', '\xcc799a31e61eb1c9'),
	('key of an unknown type', 'rows', 38, 'nope', '\xab5fe8ad7eacbe9d'),
	('key of another kind', 'rows', 38, 'date', '\xabefb288b46789f5'),
	('unknown encoding', 'rows', 17, 'UTF9', '\xd26c58e0d5ca2289'),
	('missing part', 'keys', 13, '\x82', '\x1d6c4c6ec32e776f');
CREATE FUNCTION forged(text) RETURNS ccf LANGUAGE sql AS $$
	SELECT overlay(overlay(f::bytea PLACING bytes FROM place + 1) PLACING checksum FROM 5)::ccf
	FROM forgeries g JOIN pinned p ON p.name = g.original WHERE g.name = $1
$$;
SELECT ccf_contains(forged('unreadable entry'), 1, '{"year": 2001}');
SELECT ccf_contains(forged('entry not in UTF-8'), 1, '{"year": 2001}');
SELECT ccf_contains(forged('too many entries'), 1, '{"year": 2001}');
SELECT ccf_contains(forged('column of a pseudo-type'), 1, '{"year": 1900}');
SELECT ccf_contains(forged('key of an unknown type'), 1);
SELECT ccf_contains(forged('key of another kind'), 1);
SELECT ccf_contains(forged('unknown encoding'), 1);
SELECT forged('missing part');

-- A lenient value passes the keys that it cannot judge.
SELECT ccf_contains(f, 1) AS present, ccf_contains(f, 99) AS absent, ccf_contains(f, '99'::text) AS text
FROM CAST('Q0NGAfOM/hcg1cvAAYEAAARVVEY4AQADa2V5CnBnX2NhdGFsb2cEaW50NAAAAQEAAAAAgKABFDDJ52SYKmqlrtU9fAZHGIpE5qnKj8MCvQUAAAAAAAAAV0dSxywAAAA=' AS ccf) f;

-- Seeded mutations: any change to a value's text is refused, as bad data.
CREATE FUNCTION mutate(original text, alphabet text) RETURNS text LANGUAGE sql AS $$
	SELECT overlay(original PLACING substr(alphabet, 1 + floor(random() * length(alphabet))::int, floor(random() * 3)::int)
		FROM 1 + floor(random() * length(original))::int FOR floor(random() * 3)::int)
$$;
SELECT setseed(0.25);
DO $$
DECLARE
	original text := (SELECT f FROM pinned WHERE name = 'rows');
	altered text;
BEGIN
	FOR i IN 1..3000 LOOP
		altered := mutate(original, 'ABQgw019+/== ');
		CONTINUE WHEN altered = original;
		BEGIN
			RAISE 'accepted: %', altered::ccf;
		EXCEPTION WHEN data_exception OR feature_not_supported THEN
		END;
	END LOOP;
END $$;

-- Changed predicates get an answer or a proper error, the same from an index and from its copy.
CREATE TABLE small AS SELECT i AS id, 'n' || i % 3 AS name, 2000 + i % 4 AS year FROM generate_series(1, 12) i;
CREATE INDEX small_ccf ON small USING ccf (id, name, year);
CREATE FUNCTION outcome(filter anyelement, preds jsonb) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
	RETURN ccf_contains(filter, 1, preds);
EXCEPTION WHEN data_exception OR undefined_column THEN
	RETURN SQLSTATE;
END $$;
CREATE FUNCTION random_json(depth integer, names text[]) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
	scalars jsonb := '[null, true, 2001, 2002, -1.5, 1e99, "n1", "n2", "2001", ""]';
	shape float8 := random();
BEGIN
	IF depth = 0 OR shape < 0.9 / depth / depth / depth THEN
		RETURN scalars -> floor(random() * 10)::int;
	ELSIF shape < 0.5 / depth THEN
		RETURN (SELECT coalesce(jsonb_agg(random_json(depth - 1, names)), '[]') FROM generate_series(1, (random() * 3)::int));
	END IF;
	RETURN (SELECT coalesce(jsonb_object_agg(names[ceil(random() * cardinality(names))],
			random_json(depth - 1, '{=,<>,<,<=,>,>=,~}')), '{}')
		FROM generate_series(1, (random() * 2)::int));
END $$;
SELECT from_index, bool_and(from_index = outcome(f, preds)) AS copy_agrees
FROM ccf_export('small_ccf') f,
	(SELECT random_json(3, '{name,year,name,year,other}') AS preds FROM generate_series(1, 3000)) s,
	outcome('small_ccf'::regclass, preds) from_index
GROUP BY 1 ORDER BY 1;

SET client_min_messages = warning;
DROP SCHEMA vals CASCADE;
