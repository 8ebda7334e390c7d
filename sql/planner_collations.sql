-- Under a nondeterministic collation, different strings are equal.
SELECT count(*) = 0 AS lacks_icu FROM pg_collation WHERE collname = 'und-x-icu' \gset
\if :lacks_icu
\quit
\endif

\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql

CREATE COLLATION caseless (provider = icu, locale = '@colStrength=secondary', deterministic = false);
CREATE TABLE dim (id text, tag text);
CREATE TABLE fact (k text);
INSERT INTO dim VALUES ('a', 'x'), ('b', 'X'), ('c', 'y');
INSERT INTO fact VALUES ('a'), ('A'), ('B'), ('C'), ('d');

-- The query's collation is the looser one.
CREATE INDEX dim_ccf ON dim USING ccf (id, tag);
SELECT verify('SELECT k FROM fact JOIN dim ON k = id COLLATE caseless');
SELECT verify('SELECT k FROM dim LEFT JOIN fact ON k = id COLLATE caseless');
SELECT verify($$SELECT k FROM fact JOIN dim ON k = id WHERE tag = 'X' COLLATE caseless$$);
SELECT verify($$SELECT id FROM dim WHERE id = 'A' COLLATE caseless$$);
SELECT verify($$SELECT k FROM fact WHERE ccf_contains('dim_ccf', k COLLATE caseless)$$);
DROP INDEX dim_ccf;

-- The index has it too.
CREATE INDEX dim_ccf ON dim USING ccf (id COLLATE caseless, tag COLLATE caseless);
SELECT verify($$SELECT k FROM fact JOIN dim ON k = id COLLATE caseless
	WHERE tag = 'x' COLLATE caseless$$);
SELECT verify($$SELECT id FROM dim WHERE id = 'A' COLLATE caseless$$);

-- In the collation of the index "x" and "X" are equal, but this query tells them apart.
SELECT verify($$SELECT k FROM fact JOIN dim ON k = id COLLATE caseless WHERE tag <> 'x'$$);

-- A filter heeds the collation of a name, though the server's hash joins do not.
CREATE TABLE names AS SELECT k::name FROM fact;
SET enable_hashjoin = off;
SELECT verify('SELECT k FROM names JOIN dim ON k = id COLLATE caseless');
CREATE INDEX names_ccf ON names USING ccf (k COLLATE caseless);
SELECT verify('SELECT 1 FROM names JOIN fact ON names.k = fact.k COLLATE caseless');
SELECT verify('SELECT 1 FROM names a JOIN names b ON a.k = b.k COLLATE caseless');
RESET enable_hashjoin;

-- Padding counts no more than case does, inside other types too.
CREATE TYPE boxed AS (v bpchar COLLATE caseless);
CREATE TABLE narrow (v bpchar COLLATE caseless, list bpchar[] COLLATE caseless, box boxed);
CREATE TABLE padded (LIKE narrow);
INSERT INTO narrow VALUES ('a', '{a}', '(a)');
INSERT INTO padded VALUES ('A  ', '{"A  "}', '("A  ")'), ('b', '{b}', '(b)');
CREATE INDEX ON narrow USING ccf (v);
CREATE INDEX ON narrow USING ccf (list);
CREATE INDEX ON narrow USING ccf (box);
SELECT verify('SELECT v FROM narrow JOIN padded USING (v, list, box)');

-- The server hashes that padding, so equal keys need not lie in like partitions.
CREATE TABLE short (k char(9) COLLATE caseless) PARTITION BY HASH (k);
CREATE TABLE long (k char(12) COLLATE caseless) PARTITION BY HASH (k);
SELECT format('CREATE TABLE %I PARTITION OF %I FOR VALUES WITH (MODULUS 2, REMAINDER %s)', t || r, t, r)
FROM unnest(ARRAY['short', 'long']) t, generate_series(0, 1) r \gexec
INSERT INTO short SELECT 'k' || i FROM generate_series(1, 50) i;
INSERT INTO long SELECT 'k' || i FROM generate_series(1, 100) i;
CREATE INDEX ON short USING ccf (k);
SELECT verify('SELECT k FROM short JOIN long USING (k)');

DROP SCHEMA planner CASCADE;
