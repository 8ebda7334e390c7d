-- Join keys of every kind: equal values must pass, however they are spelled.
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql

-- Joins a table of the target values to an indexed one of the source values.
CREATE FUNCTION try_join(source_type text, source text[], target_type text, target text[],
	condition text DEFAULT 't.k = s.k', indexed text DEFAULT 'k') RETURNS SETOF text
LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format('CREATE TABLE s AS SELECT v::%s AS k FROM unnest($1) v', source_type)
		USING source;
	EXECUTE format('CREATE TABLE t AS SELECT v::%s AS k FROM unnest($1) v', target_type)
		USING target;
	EXECUTE format('CREATE INDEX s_ccf ON s USING ccf (%s)', indexed);
	RETURN QUERY SELECT verify('SELECT t.k FROM t JOIN s ON ' || condition);
	DROP TABLE s, t;
END $$;

-- Numbers.
SELECT try_join('int2', '{-1, 7}', 'int8', '{-1, 7, 65543, 4294967295, NULL}');
SELECT try_join('int8', '{-1, 4294967303}', 'int4', '{-1, 7}');
SELECT try_join('float4', '{0, NaN, 0.5, 0.1}', 'float8', '{-0, -NaN, 0.5, 0.1}');
SELECT try_join('float8', '{-0, NaN, 0.5, 0.1}', 'float4', '{0, NaN, 0.5, 0.1}');
SELECT try_join('numeric', '{1.0, NaN}', 'numeric', '{1, 1.00, NaN, 1.01}');
SELECT try_join('numeric', '{1.0, 2.5}', 'int4', '{1, 2}');

-- Where the source's key is cast, values that the index tells apart are equal.
SELECT try_join('int4', '{16777217}', 'float4', '{16777216, 5}', 't.k = s.k::float4');

-- Strings.
SELECT try_join('char(3)', '{a, b}', 'char(8)', '{a, c}');
SELECT try_join('char(3)', '{a, b}', 'varchar', '{"a  ", "a     ", c}');
SELECT try_join('varchar', '{"a ", b}', 'char(3)', '{a, c}');
SELECT try_join('text', '{a, b}', 'char(3)', '{a, c}');
SELECT try_join('varchar', '{a, b}', 'text', '{a, "a ", c}');
SELECT try_join('name', '{a, b}', 'text', '{a, c}');
SELECT try_join('text', '{a, b}', 'name', '{a, c}');
SELECT try_join('text', '{a, b}', 'text', '{a, A}', 't.k = s.k COLLATE "POSIX"');

-- Times: across types, equality depends on the time zone.
SET TimeZone = 'America/New_York';
SELECT try_join('timestamptz', '{2020-01-01 05:00+00}', 'timestamptz', '{2020-01-01, 2020-01-02}');
SELECT try_join('timestamp', '{2020-01-01}', 'timestamptz', '{2020-01-01, 2020-01-02}');
SELECT try_join('date', '{2020-01-01}', 'timestamp', '{2020-01-01, 2020-01-02}');
SELECT try_join('date', '{2020-01-01, infinity}', 'date', '{2020-01-01, infinity, -infinity}');
SELECT try_join('interval', '{1 day}', 'interval', '{24 hours, 25 hours}');

-- Other types, one of them without an order.
CREATE TYPE mood AS ENUM ('sad', 'fine', 'glad');
CREATE DOMAIN positive AS int CHECK (VALUE > 0);
SELECT try_join('mood', '{glad}', 'mood', '{sad, glad}');
SELECT try_join('positive', '{1, 2}', 'int8', '{-1, 1}');
SELECT try_join('numeric[]', '{"{1.0}"}', 'numeric[]', '{"{1.00}", "{2}"}');
SELECT try_join('jsonb', '{"[1.0]"}', 'jsonb', '{"[1]", "[2]"}');
SELECT try_join('xid', '{5}', 'xid', '{5, 6}');

-- An equality of its own, outside the hash family.
CREATE FUNCTION same_digit(a int, b int) RETURNS bool LANGUAGE plpgsql IMMUTABLE STRICT
	AS 'BEGIN RETURN a % 10 = b % 10; END';
CREATE FUNCTION compare_digits(a int, b int) RETURNS int LANGUAGE sql IMMUTABLE STRICT
	AS 'SELECT a % 10 - b % 10';
CREATE FUNCTION lesser_digit(a int, b int) RETURNS bool LANGUAGE sql IMMUTABLE STRICT
	AS 'SELECT a % 10 < b % 10';
CREATE OPERATOR === (leftarg = int, rightarg = int, function = same_digit,
	commutator = ===, merges);
CREATE OPERATOR <<< (leftarg = int, rightarg = int, function = lesser_digit);
CREATE OPERATOR CLASS digit_ops FOR TYPE int USING btree AS
	OPERATOR 1 <<<, OPERATOR 3 ===, FUNCTION 1 compare_digits(int, int);
SELECT try_join('int4', '{1}', 'int4', '{1, 11, 2}', 't.k === s.k');

-- Expressions, in the index and on the filtered side.
SELECT try_join('text', '{Ab}', 'text', '{ab, AB}', 't.k = lower(s.k)', 'lower(k)');
SELECT try_join('text', '{Ab}', 'text', '{aB, c}', 'lower(t.k) = lower(s.k)', 'lower(k)');
SELECT try_join('text', '{Ab}', 'text', '{Ab, c}', 't.k = s.k', 'lower(k)');

-- One that can fail is not computed for rows that another join would have dropped.
CREATE TABLE dim AS SELECT i AS id, i % 4 AS part, i % 10 AS grp FROM generate_series(1, 100) i;
CREATE TABLE fact AS SELECT i % 120 AS k, i % 3 AS p FROM generate_series(1, 600) i;
CREATE TABLE divisors AS SELECT 2 AS d;
CREATE INDEX dim_ccf ON dim USING ccf (id, grp);
ANALYZE dim, fact, divisors;
SET join_collapse_limit = 1;
SELECT verify('SELECT k FROM fact JOIN divisors ON p = d JOIN dim ON id = k / p WHERE grp = 1');
RESET join_collapse_limit;
DROP INDEX dim_ccf;

-- A composite key needs every column, joined or constant, from one and the same row.
CREATE INDEX dim_pair ON dim USING ccf (id, part, grp) WITH (key_columns = 2);
SELECT verify('SELECT k FROM fact JOIN dim ON (id, part) = (k, p) WHERE grp = 1');
SELECT verify('SELECT k FROM fact JOIN dim ON id = k WHERE part = 3 AND grp = 1');
SELECT verify('SELECT k FROM dim LEFT JOIN fact ON id = k AND part = p WHERE grp = 1');
SELECT verify('SELECT k FROM fact JOIN dim ON id = k WHERE grp = 1');
SELECT verify('SELECT k FROM dim JOIN fact ON id = k JOIN divisors ON part = d');

-- Compressed, external and plain forms of one value.
CREATE TABLE packed (k text);
CREATE TABLE external (k text);
ALTER TABLE external ALTER k SET STORAGE EXTERNAL;
INSERT INTO packed VALUES (repeat('ab', 5000)), ('short');
INSERT INTO external VALUES (repeat('ab', 5000)), (repeat('ab', 5001)), ('short');
CREATE INDEX packed_ccf ON packed USING ccf (k);
CREATE INDEX external_ccf ON external USING ccf (k);
SELECT verify('SELECT length(k) FROM packed JOIN external USING (k)');

-- Keys behind NULLs, variable widths and dropped columns, and one that old rows lack.
CREATE TABLE wide (a int2, b int8, gone int, k1 int, c text, d int, e int, f int, g int, k2 int8);
INSERT INTO wide SELECT nullif(i % 2, 0), nullif(i % 3, 0), i, i, repeat('x', i % 7),
	nullif(i % 5, 0), i, i, i, i FROM generate_series(1, 200) i;
ALTER TABLE wide DROP gone, ADD k3 int DEFAULT 11;
INSERT INTO wide (k1, k2, k3) VALUES (1, 1, 12), (NULL, NULL, NULL);
CREATE INDEX dim_ccf ON dim USING ccf (id, grp);
SELECT verify('SELECT a, b, k1 FROM wide JOIN dim ON id = k1 WHERE grp = 1');
SELECT verify('SELECT c, k2 FROM wide JOIN dim ON id = k2 WHERE grp = 1 AND b <> 1');
SELECT verify('SELECT k3 FROM wide JOIN dim ON id = k3 WHERE grp = 1');

-- The keys on each page are known as integers, which says nothing of their hashes as OIDs.
CREATE TABLE sorted (k int);
INSERT INTO sorted SELECT i / 10 FROM generate_series(1, 20000) i;
CREATE TABLE oids AS SELECT (i * 100)::oid AS o FROM generate_series(1, 10) i;
CREATE INDEX sorted_ccf ON sorted USING ccf (k);
CREATE INDEX oids_ccf ON oids USING ccf (o);
ANALYZE sorted, oids;
SELECT verify('SELECT k FROM sorted JOIN oids ON o = k::oid');

DROP SCHEMA planner CASCADE;
