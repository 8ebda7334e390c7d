-- The conditions that a CCF Scan tests on the page agree with PostgreSQL's operators.
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql
SET timezone = 'America/New_York';

-- The filter passes every key.  One row has nothing else.
CREATE TYPE mood AS ENUM ('sad', 'fine', 'glad');
CREATE TYPE pair AS (a int, b int);
CREATE TABLE dim AS SELECT generate_series(0, 9) AS id;
CREATE INDEX dim_ccf ON dim USING ccf (id);
CREATE TABLE fact AS SELECT i % 10 AS k, i AS n, (i - 50)::int2 AS small, i * 4294967296 AS big,
	i % 4 = 0 AS flag, (enum_range(NULL::mood))[i % 3 + 1] AS mood, md5(i::text)::uuid AS code,
	repeat('a', i % 20) AS word, (i % 20)::varchar AS digits, (i % 20)::char(4) AS padded,
	date '2020-01-01' + i AS day, timestamp '2020-01-01' + i * interval '6 h' AS ts,
	timestamptz '2020-01-01' + i * interval '6 h' AS tz, (nullif(i % 2, 0), NULL)::pair AS pair
	FROM generate_series(1, 100) i;
INSERT INTO fact (k) VALUES (0);
ANALYZE dim, fact;
SET enable_nestloop = off;
SET enable_mergejoin = off;
\set join 'SELECT fact.ctid AS row FROM fact JOIN dim ON id = k WHERE '

-- The rows that meet a condition.  What is tested on the page comes before the filter,
-- so that probes just those rows.
CREATE FUNCTION try(condition text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	query text := 'SELECT fact.ctid AS row FROM fact JOIN dim ON id = k WHERE ' || condition;
	rows text := substring(max(line) FILTER (WHERE line ^@ 'rows') FROM '\d+') FROM verify(query) line;
	node jsonb := n FROM plan_nodes(query) n WHERE n->>'Relation Name' = 'fact';
BEGIN
	ASSERT node->>'Custom Plan Provider' = 'CCF Scan';
	RETURN rows || CASE WHEN node #>> '{CCF Filters, 0, Rows Probed}' = rows THEN ' on the page'
		ELSE ' afterwards' END;
END $$;

-- A policy makes the scan test all that it can before the filter.
CREATE ROLE regress_ccf_page;
GRANT SELECT ON dim, fact TO regress_ccf_page;
ALTER TABLE fact ENABLE ROW LEVEL SECURITY;
CREATE POLICY every ON fact USING (k >= 0);
SET ROLE regress_ccf_page;

-- Integers, either way round, and against other widths.
SELECT c, try(c) FROM unnest(ARRAY['n = 7', 'n <> 7', '7 > n', 'n <= 7', 'small < -40', 'big > 4294967296',
	'n < 4294967296', 'n > 4294967296', 'n <> 4294967296', 'small <> 65537', 'big < -9223372036854775808',
	'big > 9223372036854775807', 'n > 10 AND n <= 20', 'n > 20 AND n < 10', 'n > 10 AND n <> 15 AND n < 20',
	'n <> 15 AND n < 20', 'n + 0 = 7', 'n = small + 50 AND n < k * 2']) c;

-- Lists: short and long, with NULLs, and empty.
SELECT c, try(c) FROM unnest(ARRAY['n IN (3, 1, 3, 500)', 'n NOT IN (3, 1)', 'n IN (1, NULL)', 'n NOT IN (1, NULL)',
	'small IN (50, -49, 9, 8, 7, 6, 5, 4, 3, -1, 99)', 'small NOT IN (50, -49, 9, 8, 7, 6, 5, 4, 3, -1, 99)',
	$$n = ANY ('{}')$$, $$n <> ALL ('{}')$$, $$n = ANY ('{{1,2},{3,4}}')$$, $$n = ANY ('{4294967297,2}'::int8[])$$,
	$$n = ALL ('{1,1}')$$, $$n <> ANY ('{1,2}')$$, $$n < ANY ('{3,5}')$$, $$n > ALL ('{3,5}')$$]) c;

-- Booleans, enums, uuids and NULL tests.
SELECT c, try(c) FROM unnest(ARRAY['flag', 'NOT flag', 'flag = (now() IS NULL)', 'flag IS NOT TRUE',
	$$mood = 'glad'$$, $$mood <> 'glad'$$, $$mood IN ('sad', 'fine')$$, $$mood < 'glad'$$,
	$$code = md5('7')::uuid$$, $$code NOT IN (md5('7')::uuid, md5('8')::uuid)$$,
	'word IS NULL', 'word IS NOT NULL', 'pair IS NULL', 'pair IS NOT NULL']) c;

-- Strings.  Trailing spaces count, except in char(n).
SELECT c, try(c) FROM unnest(ARRAY[$$word = ''$$, $$word = 'aa'$$, $$word = 'aa '$$, $$word <> 'aa'$$,
	$$word = 'aa'::name$$, $$word < 'aa'$$, $$digits IN ('1', '10', NULL)$$, $$digits NOT IN ('1', NULL)$$,
	$$digits = ANY ('{19,1,2,3,4,5,6,7,8,x}')$$, $$padded = '1'$$, $$padded = '1      '$$, $$padded = ' 1'$$,
	$$padded NOT IN ('1 ', '10')$$, $$padded = '1 '::text$$]) c;

-- Dates and timestamps, against each other too.
SELECT c, try(c) FROM unnest(ARRAY[$$day < '2020-01-05'$$, $$day < 'infinity'$$, $$day <= timestamp '2020-01-05 12:00'$$,
	$$ts <= '2020-01-05'$$, $$ts < date '2020-01-05'$$, $$ts <> date '2020-01-05'$$, $$tz = date '2020-01-05'$$,
	$$tz <= timestamp '2020-01-05'$$, $$ts <= timestamptz '2020-01-05 05:00+00'$$, $$tz > '-infinity'$$,
	$$tz IN ('2020-01-05', '2020-01-06')$$, $$ts = ANY ('{2020-01-05}'::date[])$$, $$tz < now() - interval '1 day'$$]) c;

-- No timestamp is as late as this date, so the cast fails where the comparison does not.
SELECT try($$ts < date '500000-01-01'$$);

-- Numerics: signs, scales, special values, and more digits than a rank holds.
RESET ROLE;
ALTER TABLE fact ADD amount numeric;
UPDATE fact SET amount = coalesce((ARRAY['NaN', 'Infinity', '-Infinity', '1e300', '-1e300', '1e-300', '-1e-300',
	'0.000', '2.50', '2.5000000000000000001', '2.4999999999999999999', '-2.5000000000000000001',
	'2.5' || repeat('0', 70), '-2.5' || repeat('0', 70), '0.0001', '0.00001', '9999', '10000',
	repeat('12', 20000)])[n]::numeric, (n - 60) / 4.0);
SET ROLE regress_ccf_page;
SELECT c, try(c) FROM unnest(ARRAY['amount = 2.5', 'amount <> 2.5', 'amount > 2.5', '2.5 > amount', 'amount <= -2.5',
	'amount < -2.5', 'amount = 0', 'amount > 0 AND amount < 0.0001', 'amount BETWEEN 9999 AND 10000',
	$$amount > 'Infinity'$$, $$amount < 'Infinity'$$, $$amount = 'NaN'$$, $$amount > '-Infinity'$$,
	'amount IN (2.5, -1, 0)', 'amount NOT IN (2.5, -1, 0)', 'amount = 2.5000000000000000002',
	'amount > 1 AND amount < 2.5000000000000000002', 'amount IN (1, 2.5000000000000000002)', 'amount > 1e299',
	'amount < 1e-299']) c;

-- Every pair of a seeded sample compares as PostgreSQL has it.
RESET ROLE;
SELECT setseed(0.5);
CREATE TABLE drawn AS SELECT i % 10 AS k, round((random() * 2 - 1)::numeric * 10.0 ^ (i % 41 - 20), i % 29) AS amount
	FROM generate_series(1, 400) i;
ANALYZE drawn;
SELECT verify('SELECT a.amount, (SELECT count(*) FROM drawn JOIN dim ON id = k WHERE amount < a.amount) FROM drawn a');
SET ROLE regress_ccf_page;

-- Operands that are parameters, or the results of subqueries.
SET plan_cache_mode = force_generic_plan;
PREPARE wanted (int, text[]) AS :join n < $1 AND digits <> ALL ($2);
SELECT verify($$EXECUTE wanted (30, '{1,2}')$$, :'join' || $$n < 30 AND digits NOT IN ('1', '2')$$);
SELECT verify($$EXECUTE wanted (NULL, '{1,2}')$$, :'join' || 'false');
SELECT verify('EXECUTE wanted (30, NULL)', :'join' || 'false');
RESET plan_cache_mode;
RESET ROLE;
SELECT verify(:'join' || 'n < (SELECT 30) AND word <> (SELECT ''a'')');
SELECT verify(:'join' || 'n = ANY (array(SELECT id FROM dim)) AND small + 0 <> (SELECT -45)');
SELECT verify(:'join' || 'n < (SELECT 30) AND n + 0 NOT IN (SELECT id FROM dim)');

-- An operand that fails does so only if a row gets as far as its condition.
SELECT verify(:'join' || 'small > big AND n < (SELECT id FROM dim)');
SET plan_cache_mode = force_generic_plan;
PREPARE failing (int, int) AS :join small + 0 > $1 AND n < 1 / $2 + 0;
SELECT verify('EXECUTE failing (99, 0)');
EXECUTE failing (0, 0);
RESET plan_cache_mode;

-- Each rescan has its own operands.
SELECT verify('SELECT g, (SELECT count(*) FROM fact JOIN dim ON id = k
	WHERE n > g AND n < 50 AND digits <> g::text AND small <> ALL (list))
	FROM (VALUES (40, ''{-5}''::int[]), (NULL, ''{}''), (60, ''{}''), (3, ''{-5,-6}''), (3, NULL)) v (g, list)');

-- Compressed values, and those that are stored out of line.
UPDATE fact SET word = repeat('b', 5000) WHERE n = 1;
ALTER TABLE fact ALTER word SET STORAGE EXTERNAL, ALTER padded TYPE char(5000);
UPDATE fact SET word = repeat('b', 5000 + n % 2) WHERE n IN (2, 3);

-- Columns that older rows lack.
ALTER TABLE fact ADD late int DEFAULT 5, ADD note text DEFAULT 'none', ADD absent int;
INSERT INTO fact (k, late, note, absent) VALUES (1, 6, 'some', 1), (1, NULL, NULL, NULL);
SET ROLE regress_ccf_page;
SELECT c, try(c) FROM unnest(ARRAY[$$word = repeat('b', 5000)$$, $$word <> repeat('b', 5001)$$,
	$$word IN ('a', repeat('b', 5001))$$, $$padded = '1'$$, 'late = 5', 'late NOT IN (6, 7)', 'late IS NULL',
	$$note = 'none'$$, 'note IS NOT NULL', 'absent IS NULL', 'absent <> 2']) c;
RESET ROLE;

-- A column is found behind any others: of each alignment, short, long, out of line, NULL or dropped.
CREATE TABLE ragged AS SELECT repeat('a', i % 7) AS a, i::int2 AS b, nullif(i, 5)::int8 AS c,
	repeat('d', i % 3 * 100 + i % 4) AS d, i % 2 = 0 AS e, i AS f, ARRAY[i::int8] || array_fill(0::int8, ARRAY[i % 30]) AS g,
	0 AS gone, md5(i::text)::uuid AS h, nullif(i, 9) AS j, repeat('l', i % 2 * 200 + i % 5) AS l, i % 10 AS k
	FROM generate_series(1, 60) i;
ALTER TABLE ragged ALTER d SET STORAGE EXTERNAL;
UPDATE ragged SET d = repeat('d', 9000) WHERE f = 11;
ALTER TABLE ragged DROP gone;
UPDATE ragged SET a = a WHERE f % 6 = 0;
ANALYZE ragged;
SELECT c, (SELECT string_agg(line, '; ') FROM verify('SELECT ragged.ctid AS row FROM ragged JOIN dim ON id = k WHERE ' || c) line)
	FROM unnest(ARRAY['b < 20', 'c < 20', $$d <> ''$$, 'e', 'f < 20', $$h <> md5('7')::uuid$$, 'j < 20', $$l = repeat('l', 201)$$]) c;

DROP SCHEMA planner CASCADE;
DROP ROLE regress_ccf_page;
