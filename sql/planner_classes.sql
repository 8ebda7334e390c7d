-- Hashes and bins rest on a type's default operator classes, which can be replaced.
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql

CREATE TYPE code AS (n int);
CREATE TABLE source AS
	SELECT i AS id, ROW(i)::code AS code, ARRAY[ROW(i)::code] AS codes
	FROM generate_series(1, 500) i;
CREATE TABLE target AS
	SELECT i AS id, ROW(i)::code AS code, ARRAY[ROW(i)::code] AS codes
	FROM generate_series(1, 2000) i;
ANALYZE source, target;

-- In PL/pgSQL, since the planner would inline SQL.
CREATE FUNCTION equal(a code, b code) RETURNS bool IMMUTABLE STRICT LANGUAGE plpgsql
	AS 'BEGIN RETURN a.n = b.n; END';
CREATE FUNCTION less(a code, b code) RETURNS bool IMMUTABLE STRICT LANGUAGE plpgsql
	AS 'BEGIN RETURN a.n < b.n; END';
CREATE FUNCTION more(a code, b code) RETURNS bool IMMUTABLE STRICT LANGUAGE plpgsql
	AS 'BEGIN RETURN a.n > b.n; END';
CREATE FUNCTION rising(a code, b code) RETURNS int IMMUTABLE STRICT LANGUAGE plpgsql
	AS 'BEGIN RETURN a.n - b.n; END';
CREATE FUNCTION falling(a code, b code) RETURNS int IMMUTABLE STRICT LANGUAGE plpgsql
	AS 'BEGIN RETURN b.n - a.n; END';
CREATE FUNCTION same(a code) RETURNS int IMMUTABLE STRICT LANGUAGE plpgsql
	AS 'BEGIN RETURN a.n; END';
CREATE FUNCTION negated(a code) RETURNS int IMMUTABLE STRICT LANGUAGE plpgsql
	AS 'BEGIN RETURN -a.n; END';
CREATE OPERATOR = (FUNCTION = equal, LEFTARG = code, RIGHTARG = code, COMMUTATOR = =, HASHES);
CREATE OPERATOR < (FUNCTION = less, LEFTARG = code, RIGHTARG = code);
CREATE OPERATOR > (FUNCTION = more, LEFTARG = code, RIGHTARG = code);
CREATE OPERATOR CLASS code_ops DEFAULT FOR TYPE code USING btree AS
	OPERATOR 1 <, OPERATOR 3 =, OPERATOR 5 >, FUNCTION 1 rising;
CREATE OPERATOR CLASS code_ops DEFAULT FOR TYPE code USING hash AS
	OPERATOR 1 =, FUNCTION 1 same;

-- Another order
CREATE INDEX binned ON source USING ccf (id, code ccf_ops (encoding = bins));
\set by_order 'SELECT id FROM target JOIN source s USING (id) WHERE s.code < ''(40)''::code'
SELECT verify(:'by_order');
DROP OPERATOR FAMILY code_ops USING btree;
CREATE OPERATOR CLASS code_ops DEFAULT FOR TYPE code USING btree AS
	OPERATOR 1 >, OPERATOR 3 =, OPERATOR 5 <, FUNCTION 1 falling;
SELECT verify(:'by_order');
SELECT ccf_check('binned');
REINDEX INDEX binned;
SELECT verify(:'by_order');
DROP INDEX binned;

-- Another hash, of the key itself or of a part of it
CREATE INDEX whole ON source USING ccf (code);
CREATE INDEX part ON source USING ccf (codes);
CREATE TABLE stored AS SELECT ccf_export('whole') AS filter;
\set by_whole 'SELECT code FROM target JOIN source USING (code)'
\set by_part 'SELECT codes FROM target JOIN source USING (codes)'
SELECT verify(:'by_whole');
SELECT verify(:'by_part');
DROP OPERATOR FAMILY code_ops USING hash;
CREATE OPERATOR CLASS code_ops DEFAULT FOR TYPE code USING hash AS
	OPERATOR 1 =, FUNCTION 1 negated;
SELECT verify(:'by_whole');
SELECT verify(:'by_part');
SELECT ccf_contains(filter, '(1)'::code) FROM stored;

-- The first function in a new class, as after a restore
DROP OPERATOR FAMILY code_ops USING hash;
CREATE OPERATOR CLASS restored_ops DEFAULT FOR TYPE code USING hash AS
	OPERATOR 1 =, FUNCTION 1 same;
SELECT verify(:'by_whole');
SELECT ccf_contains(filter, '(1)'::code) FROM stored;

-- No class of its own
CREATE INDEX plain ON source USING ccf (id, code);
DROP OPERATOR FAMILY restored_ops USING hash;
DROP OPERATOR FAMILY code_ops USING btree;
INSERT INTO source VALUES (501, '(501)', '{(501)}');
SELECT verify(:'by_part');
SELECT verify(:'by_order');

-- No hash at all, for a type that is passed by value
CREATE TYPE word;
CREATE FUNCTION word_in(cstring) RETURNS word IMMUTABLE STRICT LANGUAGE internal AS 'int4in';
CREATE FUNCTION word_out(word) RETURNS cstring IMMUTABLE STRICT LANGUAGE internal AS 'int4out';
CREATE TYPE word (INPUT = word_in, OUTPUT = word_out, LIKE = int4);
CREATE FUNCTION equal(word, word) RETURNS bool IMMUTABLE STRICT LANGUAGE internal AS 'int4eq';
CREATE FUNCTION word_hash(word) RETURNS int IMMUTABLE STRICT LANGUAGE internal AS 'hashint4';
CREATE OPERATOR = (FUNCTION = equal, LEFTARG = word, RIGHTARG = word, COMMUTATOR = =);
CREATE OPERATOR CLASS word_ops DEFAULT FOR TYPE word USING hash AS
	OPERATOR 1 =, FUNCTION 1 word_hash;
CREATE TABLE words (id int, word word);
INSERT INTO words SELECT id, (id % 10)::text::word FROM source;
CREATE INDEX as_attribute ON words USING ccf (id, word);
CREATE INDEX as_key ON words USING ccf (word, id);
ANALYZE words;
\set by_word 'SELECT id FROM target JOIN words USING (id) WHERE word = ''3'''
SELECT verify(:'by_word');
DROP OPERATOR FAMILY word_ops USING hash;
SELECT verify(:'by_word');
INSERT INTO words VALUES (600, '3');
VACUUM words;
SELECT ccf_contains('as_attribute'::regclass, 600, '{"word": "3"}');
SELECT ccf_contains('as_key'::regclass, '3'::word);
\set VERBOSITY sqlstate
REINDEX INDEX as_attribute;
\set VERBOSITY default
CREATE OPERATOR CLASS word_ops DEFAULT FOR TYPE word USING hash AS
	OPERATOR 1 =, FUNCTION 1 word_hash;
SELECT verify(:'by_word');
REINDEX TABLE words;
SELECT verify(:'by_word');

DROP SCHEMA planner CASCADE;
