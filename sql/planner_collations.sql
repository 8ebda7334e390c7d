-- Under a nondeterministic collation, different strings are equal.  Needs ICU.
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
DROP INDEX dim_ccf;

-- The index has it too.
CREATE INDEX dim_ccf ON dim USING ccf (id COLLATE caseless, tag COLLATE caseless);
SELECT verify($$SELECT k FROM fact JOIN dim ON k = id COLLATE caseless
	WHERE tag = 'x' COLLATE caseless$$);
SELECT verify($$SELECT id FROM dim WHERE id = 'A' COLLATE caseless$$);

-- To the index "x" and "X" are one value, which this query tells apart.
SELECT verify($$SELECT k FROM fact JOIN dim ON k = id COLLATE caseless WHERE tag <> 'x'$$);

DROP SCHEMA planner CASCADE;
