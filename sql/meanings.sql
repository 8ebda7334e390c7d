-- ccf_contains is never false of a row that satisfies what its caller may have meant.
CREATE SCHEMA meanings;
SET search_path = meanings, public;
SET timezone = 'UTC';

CREATE TABLE t (id integer, at timestamp, day date, clock time, price numeric, score real, code integer,
	zip text, word varchar, tags text[], length integer, label name, flag "char", span interval);
INSERT INTO t
SELECT i, timestamp '2024-01-01 09:00' + i * interval '1 day', date '2024-01-01' + i, time '09:00' + i * interval '1 hour',
	i + 0.4, i / 10.0, 5 + i, (95 + i)::text, 'wo' || i || repeat('x', i), ARRAY['t' || i, 'u'], 100 + i,
	repeat('n', 62) || i, chr(97 + i), i * interval '10 days'
FROM generate_series(0, 9) i;

-- The rows that pass by each way of asking, and those that satisfy the SQL and do not pass.
CREATE FUNCTION ask(index text, preds jsonb, meant text, OUT pass integer[], OUT lost integer[], OUT agree boolean)
LANGUAGE plpgsql SET ccf.pushdown = always AS $$
DECLARE
	call text;
	found integer[];
BEGIN
	agree := true;
	FOREACH call IN ARRAY ARRAY[
		'%1$L, id + 0, %2$L', '%1$L, id, %2$L', 'ccf_filter(%1$L, %2$L), id',
		'ccf_export(%1$L), id + 0, %2$L', 'ccf_export(%1$L)::text::ccf, id, %2$L']
	LOOP
		EXECUTE format('SELECT ARRAY(SELECT id FROM t WHERE ccf_contains(' || call || ') ORDER BY id)', index, preds)
		INTO found;
		pass := coalesce(pass, found);
		agree := agree AND found = pass;
	END LOOP;
	EXECUTE format('SELECT array_agg(id) FROM t WHERE (%s) AND id <> ALL ($1)', meant) INTO lost USING pass;
END $$;

CREATE FUNCTION try(columns text, preds jsonb, meant text, OUT pass integer[], OUT lost integer[], OUT agree boolean)
LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format('CREATE INDEX tried ON t USING ccf (id, %s) WITH (key_bits = 16)', columns);
	SELECT * INTO pass, lost, agree FROM ask('tried', preds, meant);
	DROP INDEX tried;
END $$;

-- An expression has the name of a column that the index also has: either may be meant.
SELECT columns, preds, r.* FROM (VALUES
	('(at::date), at', '{"at": "2024-01-02"}'::jsonb, $$at::date = '2024-01-02'$$),
	('(at::date), at', '{"at": "2024-01-02 09:00"}', $$at = '2024-01-02 09:00'$$),
	('(at::date), at', '{"at": {">": "2024-01-08"}}', $$at > '2024-01-08'$$),
	('(at::date), at', '{"at1": {"<": "2024-01-02 08:00"}}', $$at < '2024-01-02 08:00'$$),
	('(at::time), at', '{"at": "09:00"}', $$at::time = '09:00'$$),
	('(at::time), at', '{"at": {"<": "2024-01-03"}}', $$at < '2024-01-03'$$),
	('(price::int), price', '{"price": 3}', 'price::int = 3'),
	('(price::int), price', '{"price": 3.4}', 'price = 3.4'),
	('(code::text), code', '{"code": {"<": 11}}', $$code < 11 OR code::text < '11'$$),
	('(code::text), code', '{"code": {">": 9.5}}', 'code > 9.5'),
	('(code::text), code', '{"code": 10.0}', 'code = 10.0'),
	('(at::time), at', '{"at": "2024-01-02T09:00:00"}', $$at = '2024-01-02 09:00'$$),
	('(at::time), at', '{"at": {">": "infinity"}}', $$at > 'infinity'$$),
	('(at::date), at', '{"at": "09:00 Jan 2 2024"}', $$at = '2024-01-02 09:00'$$),
	('(code::int2), code', '{"code": [7, 50000]}', 'code = 7'),
	('(code::bool), code', '{"code": 7}', 'code = 7'),
	('(zip::int), zip', '{"zip": {">": "98-1"}}', $$zip > '98-1'$$),
	('length(word), length', '{"length": [4, 107]}', 'length(word) = 4 OR length = 107'),
	('(tags[1]), tags', '{"tags": "t2"}', $$tags[1] = 't2'$$),
	('(tags[1]), tags', '{"tags": "{t2,u}"}', $$tags = '{t2,u}'$$),
	('(at::date), (price::int), at, price', '{"at": "2024-01-03", "price": {">": 2}}', $$at::date = '2024-01-03' AND price > 2$$)
) v (columns, preds, meant), try(columns, preds, meant) r;

-- The index lacks the column: it decides what would be false of both.
SELECT columns, preds, r.* FROM (VALUES
	('(at::date)', '{"at": "2024-01-02"}'::jsonb, $$at::date = '2024-01-02'$$),
	('(at::date)', '{"at": {"<": "2024-01-02"}}', $$at < '2024-01-02'$$),
	('(at::date)', '{"at": {"<": "2024-01-02 12:00"}}', $$at < '2024-01-02 12:00'$$),
	('(at::date)', '{"at": {">": "2024-01-09"}}', $$at > '2024-01-09'$$),
	('(at::date)', '{"at": {"<>": "2024-01-02"}}', $$at <> '2024-01-02'$$),
	('(at::date)', '{"at": null}', 'at IS NULL'),
	('(at::time)', '{"at": {">": "09:00"}}', $$at::time > '09:00'$$),
	('(price::int)', '{"price": {">": 8}}', 'price > 8'),
	('(price::int)', '{"price": 3.4}', 'price = 3.4'),
	('(price::numeric(3, 0))', '{"price": [3.4, 1e9]}', 'price = 3.4'),
	('(code::bigint)', '{"code": {">": 12}}', 'code > 12'),
	('(code::text)', '{"code": 9}', 'code = 9'),
	('(code::text)', '{"code": {"<": 10}}', 'code < 10'),
	('(code::text)', '{"code": {">": 9.5}}', 'code > 9.5'),
	('(code::text)', '{"code": "010"}', $$code = '010'$$),
	('(day::timestamp)', '{"day": {">=": "2024-01-09 10:00"}}', $$day >= '2024-01-09 10:00'$$),
	('(zip::int)', '{"zip": {">": 102}}', 'zip::int > 102'),
	('(zip::int)', '{"zip": {">": "102"}}', $$zip > '102'$$),
	('(word::varchar(3))', '{"word": "wo2xx"}', $$word = 'wo2xx'$$),
	('(tags[1])', '{"tags": "t2"}', $$tags[1] = 't2'$$),
	('(tags[1])', '{"tags": "{t2,u}"}', $$tags = '{t2,u}'$$),
	('length(word)', '{"length": 107}', 'length = 107'),
	('upper(word)', '{"upper": "WO1X"}', $$upper(word) = 'WO1X'$$),
	('word COLLATE "C"', '{"word": {"<": "wo2"}}', $$word < 'wo2'$$)
) v (columns, preds, meant), try(columns, preds, meant) r;

-- Values that the column's type would round or cut
SELECT columns, preds, r.* FROM (VALUES
	('score', '{"score": 0.1}'::jsonb, $$score = '0.1'$$),
	('score', '{"score": [0.1, 0.5]}', 'score IN (0.1, 0.5)'),
	('score', '{"score": {">": 0.8}}', 'score > 0.8'),
	('score', '{"score": {">": "0.8"}}', $$score > '0.8'$$),
	('score', '{"score": {">=": 0.7}}', $$score >= '0.7'$$),
	('score', '{"score": {"<": 0.7}}', 'score < 0.7'),
	('score', '{"score": {"<=": 0.1}}', $$score <= '0.1'$$),
	('score', '{"score": {"!=": [0.1, 0.5]}}', 'score <> 0.1 AND score <> 0.5'),
	('score', '{"score": {"<": 1e39}}', 'score < 1e39'),
	('score ccf_ops (encoding = hash)', '{"score": 0.1}', $$score = '0.1'$$),
	('day', '{"day": {"<": "2024-01-02"}}', $$day < '2024-01-02'$$),
	('day', '{"day": {"<": "2024-01-02T12:00"}}', $$day < timestamp '2024-01-02 12:00'$$),
	('day', '{"day": {">=": "2024-01-09 12:00"}}', $$day >= '2024-01-09 12:00'$$),
	('day', '{"day": {"!=": "2024-01-02 12:00"}}', $$day <> timestamp '2024-01-02 12:00'$$),
	('day', '{"day": "2024-01-02 22:00-02"}', $$day = timestamptz '2024-01-02 22:00-02'$$),
	('day', '{"day": {">": "2024-01-09", "<": "5000000-01-01"}}', $$day > '2024-01-09'$$),
	('at', '{"at": "2024-01-02 11:00+02"}', $$at = timestamptz '2024-01-02 11:00+02'$$),
	('at', '{"at": {"<": "2024-01-02 08:00-02"}}', $$at < timestamptz '2024-01-02 08:00-02'$$),
	('clock', '{"clock": "10:00"}', $$clock = '10:00'$$),
	('clock', '{"clock": {"<": "08:00-02"}}', $$clock < timetz '08:00-02'$$),
	('flag', '{"flag": {"<": "b"}}', $$flag < 'b'$$),
	('flag', '{"flag": {"<": "bb"}}', $$flag < 'bb'::text$$),
	('span', '{"span": "1 month"}', $$span = '1 month'$$)
) v (columns, preds, meant), try(columns, preds, meant) r;
SELECT r.* FROM concat(repeat('n', 62), '1 and more') long,
	try('label', jsonb_build_object('label', jsonb_build_object('<', long)), format('label < %L::text', long)) r;

-- A cast can lose more than digits, and so can a key's literal.
CREATE TABLE edge AS SELECT repeat('x', 70)::name AS label, timestamp 'infinity' AS at, 16777216::real AS score;
CREATE INDEX edge_ccf ON edge USING ccf (label, (at::time), (score::int));
SELECT preds, ccf_contains('edge_ccf', label, preds)
FROM edge, unnest(ARRAY['{"at": {"<>": null}}', '{"at": {">": "2024-01-01"}}', '{"score": "16777217"}']::jsonb[]) preds;
SELECT repeat('x', 70) AS long \gset
SELECT label = :'long' AS equal, ccf_contains(ccf_export('edge_ccf'), :'long') FROM edge;

-- PL/pgSQL keeps a call for a transaction, in which a value's meaning can change.
CREATE TYPE mood AS ENUM ('sad', 'glad');
CREATE TABLE felt AS SELECT 1 AS id, 'glad'::mood AS mood, timestamptz '2024-01-01 05:00+00' AS at;
CREATE INDEX felt_ccf ON felt USING ccf (id, mood, at);
CREATE FUNCTION kept(f ccf, preds jsonb) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
	RETURN concat(ccf_contains('felt_ccf', 1, preds), ccf_contains(f, 1, preds));
END $$;
DO $$
DECLARE
	f ccf := ccf_export('felt_ccf');
BEGIN
	RAISE NOTICE 'in UTC: %', kept(f, '{"at": "2024-01-01"}');
	SET LOCAL timezone = 'America/New_York';
	RAISE NOTICE 'in New York: %', kept(f, '{"at": "2024-01-01"}');
	RAISE NOTICE 'as labelled: %', kept(f, '{"mood": "sad"}');
	ALTER TYPE mood RENAME VALUE 'sad' TO 'low';
	ALTER TYPE mood RENAME VALUE 'glad' TO 'sad';
	RAISE NOTICE 'relabelled: %', kept(f, '{"mood": "sad"}');
END $$;

-- Errors say when a name is ambiguous, and give one that is not.
CREATE INDEX twins ON t USING ccf (id, (price::int), price, (at::date), at);
SELECT ccf_contains('twins', 1, '{"price": "cheap"}');
SELECT ccf_contains('twins', 1, '{"at": "soon"}');
SELECT ccf_contains(ccf_export('twins'), 1, '{"cost": 1}');

-- Renaming a column keeps its old name working, until another column takes that.
ALTER TABLE t RENAME price TO cost;
SELECT preds, ccf_contains('twins', 1, preds)
FROM unnest(ARRAY['{"price": 1}', '{"price": 2}', '{"cost": 1.4}', '{"cost": 1}', '{"price1": 1.4}']::jsonb[]) preds;
CREATE INDEX plain ON t USING ccf (id, code, length);
ALTER TABLE t RENAME code TO old_code;
SELECT ccf_contains('plain', 1, '{"code": 0}');
ALTER TABLE t ADD code integer DEFAULT 0;
SELECT ccf_contains('plain', 1, '{"code": 0}') AS new, ccf_contains('plain', 1, '{"old_code": 0}') AS old;
ALTER TABLE t DROP code;
ALTER TABLE t RENAME length TO code;
SELECT ccf_contains('plain', 1, '{"code": 101}') AS now, ccf_contains('plain', 1, '{"code": 6}') AS once;

-- A key can share its name with a predicate column, as itself or as an expression.
CREATE INDEX twice ON t USING ccf (id, id);
CREATE INDEX short ON t USING ccf ((word::varchar(3)), word);
SELECT ccf_contains('twice', 1, '{"id": 2}') AS index, ccf_contains(ccf_export('twice'), 1, '{"id": 2}') AS value;
SELECT preds, ccf_contains('short', 'wo1', preds) AS index, ccf_contains(ccf_export('short'), 'wo1', preds) AS value
FROM unnest(ARRAY['{"word": "wo1"}', '{"word1": "wo1"}', '{"word1": "wo1x"}']::jsonb[]) preds;

-- So can the columns of rows for ccf_agg.
SELECT preds, ccf_contains(f, 1, preds)
FROM (SELECT ccf_agg(r) AS f FROM (SELECT 1 AS id, 2 AS n, 3 AS n) r) s,
	unnest(ARRAY['{"n": 2}', '{"n": 3}', '{"n": 4}', '{"n1": 2}']::jsonb[]) preds;

-- Partitions, whose columns are in another order
CREATE TABLE parted (id integer, at timestamp) PARTITION BY LIST (id);
CREATE TABLE part (at timestamp, id integer);
ALTER TABLE parted ATTACH PARTITION part DEFAULT;
INSERT INTO parted SELECT id, at FROM t;
CREATE INDEX parted_both ON parted USING ccf (id, (at::date), at);
CREATE INDEX parted_date ON parted USING ccf (id, (at::date));
SELECT * FROM ask('parted_both', '{"at": "2024-01-02"}', $$at::date = '2024-01-02'$$);
SELECT * FROM ask('parted_date', '{"at": {">": "2024-01-09"}}', $$at > '2024-01-09'$$);

-- A partition's index may have been built under other names than its parent.
DROP INDEX parted_both;
CREATE INDEX part_both ON part USING ccf (id, (at::date), at);
ALTER TABLE parted RENAME at TO seen;
CREATE INDEX parted_both ON parted USING ccf (id, (seen::date), seen);
SELECT * FROM ask('parted_both', '{"seen": "2024-01-02"}', $$at::date = '2024-01-02'$$);
SELECT * FROM ask('part_both', '{"at": "2024-01-02"}', $$at::date = '2024-01-02'$$);
ALTER TABLE parted RENAME seen TO at;

-- Only a value that must tell of a column that it lacks needs version 2 of the format.
SELECT index, get_byte(ccf_export(index)::bytea, 3) AS export, get_byte(ccf_filter(index)::bytea, 3) AS filter
FROM unnest('{parted_both,parted_date}'::regclass[]) index;

-- Keys: SQL ignores trailing spaces between char(n) and varchar, but not text.
CREATE TABLE strings AS SELECT 'a '::varchar AS varying, 'a '::text AS text, 'a'::char(3) AS padded, 1 AS n;
CREATE INDEX ON strings USING ccf (varying);
CREATE INDEX ON strings USING ccf (text);
CREATE INDEX ON strings USING ccf (padded);
CREATE INDEX pair ON strings USING ccf (n, varying) WITH (key_columns = 2);
CREATE FUNCTION find(col text, key text, OUT equal boolean, OUT index boolean, OUT filter boolean, OUT agg boolean)
LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format('SELECT bool_or(%1$I = %2$s), ccf_contains(%3$L, %2$s), ccf_contains(ccf_filter(%3$L), %2$s),
		ccf_contains(ccf_agg(%1$I), %2$s) FROM strings', col, key, format('strings_%s_idx', col))
	INTO equal, index, filter, agg;
END $$;
SELECT col, key, r.*
FROM unnest('{varying,text,padded}'::text[]) col,
	unnest(ARRAY[$$'a'::char(2)$$, $$'a  '::varchar$$, $$'a'::text$$, $$'b'::varchar$$]) key, find(col, key) r;
SELECT ccf_contains('pair', ROW(1, 'a'::char(2)));

SET client_min_messages = warning;
DROP SCHEMA meanings CASCADE;
