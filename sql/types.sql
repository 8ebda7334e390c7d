-- Equal values hash alike, and codes keep their order, whatever the type.
CREATE SCHEMA types;
SET search_path = types, public;

CREATE TYPE mood AS ENUM ('sad', 'happy');
ALTER TYPE mood ADD VALUE 'calm' BEFORE 'happy';
CREATE TYPE pair AS (n numeric, s text);
CREATE DOMAIN positive AS integer CHECK (VALUE > 0);
CREATE DOMAIN moods AS mood[];
SELECT count(*) > 0 AS has_icu FROM pg_collation WHERE collname = 'und-x-icu' \gset
\if :has_icu
CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
CREATE COLLATION german (provider = icu, locale = 'de');
\else
CREATE COLLATION caseless FROM "C";
CREATE COLLATION german FROM "C";
\endif
CREATE EXTENSION citext SCHEMA types;

CREATE TABLE samples (n serial, type text, texts text[]);
INSERT INTO samples (type, texts) VALUES
	('boolean', '{t,f}'),
	('"char"', '{a,b,Z}'),
	('smallint', '{-32768,-1,0,1,32767}'),
	('integer', '{-2147483648,-1,0,7,2147483647}'),
	('bigint', '{-9223372036854775808,-1,0,4294967296,4294967297,9223372036854775807}'),
	('oid', '{0,1,2147483648,4294967295}'),
	('positive', '{1,2,30}'),
	('real', '{-Infinity,-1.5,-0,0,1e-40,1.1,Infinity,NaN}'),
	('double precision', '{-Infinity,-0,0,0.1,0.30000000000000004,0.3,NaN,-NaN}'),
	('numeric', '{-1,1,1.0,1.00,0,0.000,1e300,NaN,Infinity}'),
	('date', '{-infinity,0044-03-15 BC,1999-12-31,2000-01-01,infinity}'),
	('timestamp', '{-infinity,1999-12-31 23:59:59.999999,2000-01-01,infinity}'),
	('timestamptz', '{-infinity,2020-01-01 12:00+00,2020-01-01 13:00+01,2020-01-02 00:00+00}'),
	('time', '{00:00,12:00:00.000001,24:00}'),
	('timetz', '{12:00+00,13:00+01,12:00-05}'),
	('interval', '{1 day,24 hours,1 month,30 days,-1 second}'),
	('text', '{"",a,"a ",A,b,é}'),
	('text COLLATE german', '{a,A,ä,b,Z}'),
	('text COLLATE caseless', '{a,A,b,B,É,é}'),
	('varchar(5)', '{a,"a ",abcde}'),
	('character(5)', '{"",a,"a ",ab}'),
	('bpchar', '{""," ",a,"a ","a  ",ab}'),
	('bpchar COLLATE caseless', '{a,"A ",b}'),
	('name', '{a,ab,B}'),
	('name COLLATE caseless', '{a,A,b}'),
	('citext', '{abc,ABC,abd}'),
	('bytea', '{"",\\x00,\\x0000,\\xff}'),
	('uuid', '{00000000-0000-0000-0000-000000000000,a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11}'),
	('inet', '{10.0.0.1,10.0.0.1/8,::1}'),
	('cidr', '{10.0.0.0/8,10.0.0.0/16,::/0}'),
	('macaddr', '{08:00:2b:01:02:03,08:00:2b:01:02:04}'),
	('jsonb', ARRAY['1', '1.0', '"a"', '{"a": 1, "b": [2]}', '{"b": [2.0], "a": 1}']),
	('mood', '{sad,calm,happy}'),
	('moods', ARRAY['{}', '{calm}', '{sad,happy}', '{NULL}']),
	('numeric[]', ARRAY['{}', '{1}', '{1.0}', '{1,NULL}', '[0:0]={1}', '{{1},{2}}']),
	('text[] COLLATE caseless', ARRAY['{a}', '{A}', '{a,b}']),
	('bpchar[] COLLATE caseless', ARRAY['{a}', '{"A "}', '{b}']),
	('pair', ARRAY['(1,a)', '(1.0,a)', '(1,b)', '(2,a)']),
	('int4range', ARRAY['empty', '[1,3)', '(0,2]', '[2,)']),
	('nummultirange', ARRAY['{}', '{[1,2)}', '{[1.0,1.5),[1.5,2)}', '{[1,2),[3,4)}']);

-- Asks a filter for each row under each comparison with each of the texts.
CREATE FUNCTION compare(filter text, type text, texts text[], OUT missed int, OUT extra int)
LANGUAGE plpgsql AS $$
DECLARE
	op text;
	wrong record;
BEGIN
	missed := 0;
	extra := 0;
	FOREACH op IN ARRAY '{=,<>,<,<=,>,>=}'::text[] LOOP
		EXECUTE format($q$
			SELECT count(*) FILTER (WHERE truth AND NOT answer) AS missed,
				count(*) FILTER (WHERE answer AND NOT truth) AS extra
			FROM (SELECT (v %1$s c::%2$s) IS TRUE AS truth,
					ccf_contains(%3$s, id, jsonb_build_object('v', jsonb_build_object(%1$L, c))) AS answer
				FROM t, unnest($1) c) s$q$, op, type, filter)
		INTO wrong USING texts;
		missed := missed + wrong.missed;
		extra := extra + wrong.extra;
	END LOOP;
END $$;

-- Nothing is ever missed.  With a dictionary, nothing is extra either.
CREATE FUNCTION try(type text, texts text[],
	OUT keys_missed int, OUT keys_extra int, OUT missed int, OUT dictionary_extra int)
LANGUAGE plpgsql AS $$
DECLARE
	encoding text;
	filter text;
	wrong record;
BEGIN
	EXECUTE format('CREATE TABLE t (id serial, v %s)', type);
	EXECUTE format('INSERT INTO t (v) SELECT unnest($1 || NULL::text)::%s', type) USING texts;

	-- As a key: a filter of one value has just the values that equal it.
	EXECUTE $q$
		SELECT count(*) FILTER (WHERE a.v = b.v AND NOT ccf_contains(f, b.v)),
			count(*) FILTER (WHERE a.v <> b.v AND ccf_contains(f, b.v))
		FROM t a, LATERAL (SELECT ccf_agg(r) AS f FROM (SELECT v FROM t WHERE id = a.id) r) s, t b$q$
	INTO keys_missed, keys_extra;

	missed := 0;
	dictionary_extra := 0;
	FOREACH encoding IN ARRAY '{dictionary,"dictionary, bits = 2",hash,"bins, bits = 2","bins, bits = 3",dyadic}'::text[] LOOP
		EXECUTE format('CREATE INDEX i ON t USING ccf (id, v ccf_ops (encoding = %s))', encoding);
		FOREACH filter IN ARRAY ARRAY[$q$'i'$q$, $q$(SELECT ccf_export('i'))$q$] LOOP
			wrong := compare(filter, type, texts);
			missed := missed + wrong.missed;
			dictionary_extra := dictionary_extra + wrong.extra * (encoding = 'dictionary')::int;
		END LOOP;
		DROP INDEX i;
	END LOOP;
	DROP TABLE t;
END $$;

-- The hash function of numeric ignores the sign, which makes -1 and 1 one key.
SELECT type, r.* FROM samples, try(type, texts) r ORDER BY n;

-- Keys of other types in the same hash operator family, or that convert implicitly
CREATE TABLE keys AS SELECT 42::smallint AS small, 1.5::real AS real, 'ab'::varchar AS varying,
	'ab'::char(4) AS padded, 10::numeric(5, 2) AS exact, timestamp '2020-01-01' AS stamp,
	'10.0.0.0/8'::cidr AS net, 'Ab'::citext AS ci, ROW(1, 'a')::pair AS pair;
SELECT format('CREATE INDEX %1$I ON keys USING ccf (%1$I)', c)
FROM unnest('{small,real,varying,padded,exact,stamp,net,ci}'::text[]) c \gexec
CREATE INDEX paired ON keys USING ccf (pair);

SELECT ccf_contains('small', 42::bigint) AS bigint, ccf_contains('small', 42::positive) AS domain,
	ccf_contains('small', 42.0) AS numeric, ccf_contains('small', '42') AS literal,
	ccf_contains('real', 1.5::float8) AS float8, ccf_contains('exact', 10) AS integer,
	ccf_contains('varying', 'ab'::name) AS name, ccf_contains('padded', 'ab '::text) AS text,
	ccf_contains('stamp', date '2020-01-01') AS date, ccf_contains('net', inet '10.0.0.0/8') AS inet,
	ccf_contains('ci', 'aB'::text) AS citext, ccf_contains('paired', ROW(1.0, 'a')) AS row;
SELECT ccf_contains('small', 65578::bigint) AS wraps, ccf_contains('small', 42.4) AS rounds,
	ccf_contains('small', 1e30) AS huge, ccf_contains('small', 'NaN'::numeric) AS nan,
	ccf_contains('varying', 'ab '::text) AS spaced;
SELECT ccf_contains('stamp', now());
SELECT ccf_contains('paired', ARRAY[1]);

-- Compressed and out-of-line values, which are too long for a dictionary
CREATE TABLE long (id integer, key text, v text);
INSERT INTO long
SELECT i, s, s FROM (
	SELECT 1, repeat('x', 100000)
	UNION ALL SELECT 2, string_agg(md5(i::text), '') FROM generate_series(1, 500) i
	UNION ALL SELECT 3, 'short') s (i, s);
CREATE INDEX long_ccf ON long USING ccf (key, v);
SELECT id, ccf_contains('long_ccf', key, jsonb_build_object('v', v)) AS toasted,
	ccf_contains('long_ccf', key || '', jsonb_build_object('v', jsonb_build_object('>=', v))) AS plain,
	ccf_contains('long_ccf', key || 'x') AS longer,
	ccf_contains('long_ccf', key, '{"v": "short"}') AS short
FROM long ORDER BY id;

-- A type that can be hashed but not sorted decides equality alone.
CREATE TABLE unsorted AS SELECT i AS id, i::text::xid AS v FROM generate_series(1, 3) i;
CREATE INDEX unsorted_ccf ON unsorted USING ccf (id, v);
SELECT id, ccf_contains('unsorted_ccf', id, '{"v": [1, 3]}') AS listed,
	ccf_contains('unsorted_ccf', id, '{"v": {"<": 2}}') AS less
FROM unsorted ORDER BY id;
CREATE INDEX ON unsorted USING ccf (id, v ccf_ops (encoding = bins));

CREATE TABLE unhashed (id integer, p point, ps point[]);
CREATE INDEX ON unhashed USING ccf (id, p);
CREATE INDEX ON unhashed USING ccf (id, ps);

SET client_min_messages = warning;
DROP SCHEMA types CASCADE;
