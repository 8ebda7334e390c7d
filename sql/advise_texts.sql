-- ccf_advise: texts as pg_stat_statements keeps them
CREATE SCHEMA advise_texts;
SET search_path = advise_texts, public;
SET max_parallel_workers_per_gather = 0;
CREATE TABLE game AS SELECT id, 1975 + id % 50 AS year, date '2020-01-01' - id AS d, 'p' || id % 9 AS park
FROM generate_series(1, 1000) id;
CREATE TABLE play AS SELECT 1 + n * 617 % 1000 AS game_id, n % 7 AS runs FROM generate_series(1, 30000) n;
ANALYZE game, play;

-- Each of these is understood, and gets an index.
SELECT query, (SELECT count(*) FROM ccf_advise(ARRAY[format(query, 'FROM play JOIN game ON id = game_id WHERE year = $9')]))
FROM unnest(ARRAY[
	'SELECT count(*) %s',
	'PREPARE q(bigint) AS SELECT sum($1) %s',
	'COPY (SELECT runs %s) TO STDOUT',
	'DECLARE c CURSOR FOR SELECT count(*) %s',
	'EXPLAIN ANALYZE SELECT count(*) %s',
	'SELECT runs INTO made %s',
	'BEGIN; CREATE TABLE made AS WITH w AS MATERIALIZED (SELECT $1 %s) TABLE w',
	'DELETE FROM play USING game WHERE id = game_id AND year = $1',
	'SELECT sum(CASE WHEN runs > $1 THEN $2 ELSE $3 END), sum($4 * $5) %s',
	'SELECT count(*) %s AND d >= current_date - $1',
	'SELECT count(*) %s AND year = ANY (ARRAY[$1, $2])',
	'SELECT count(*) %s AND ($1 IS NULL OR park = $1)',
	'SELECT count(*) %s AND date_trunc($1, $2) < d',
	'SELECT sum(one), max(two + 1) FROM (SELECT $1 AS one, $2 AS two, $3 || park %s) s',
	'SELECT $1, $2, $3 UNION ALL SELECT $4, $5, $6 UNION ALL SELECT runs, year, park %s',
	'SELECT count(*), (SELECT max(n) FROM generate_series($1, $2) n) %s',
	'SELECT date_trunc($1, d), count(*) %s GROUP BY date_trunc(''month'', d)',
	'SELECT $1 || substr(game.park, $2, $3) %s GROUP BY ROLLUP (substr(park, $4, $5))',
	'SELECT DISTINCT runs / $1 %s ORDER BY runs / 2',
	'SELECT ''é'', count(*) %s AND runs < numeric $1 AND runs > double precision $2',
	'SELECT max(EXTRACT($1 FROM d)) %s AND d < timestamp(0) with time zone $2 + interval $3 day'
]) query;

-- None was run.
SELECT count(*), to_regclass('made'), (SELECT count(*) FROM pg_prepared_statements) AS prepared FROM play;

-- These hold no query.
SELECT * FROM ccf_advise(ARRAY[NULL, '', 'VACUUM', 'COPY play TO STDOUT', 'BEGIN; COMMIT']);

-- A bad text costs only itself.
SELECT ddl, reason FROM ccf_advise(ARRAY[
	'SELEC 1', 'SELECT 1 $1', 'SELECT * FROM nowhere', 'SELECT 1 / 0', 'SELECT $0', 'SELECT $2000000000',
	'SELECT nothing($1, $2)', 'SELECT park FROM game GROUP BY id + $1',
	'SELECT count(*) FROM play JOIN game ON id = game_id WHERE year = 1998']);

-- The planner calls this function, whose own query is no part of the workload.
CREATE FUNCTION plays() RETURNS bigint LANGUAGE plpgsql STABLE AS
	$$ BEGIN RETURN (SELECT count(*) FROM play JOIN game ON id = game_id WHERE year = 1998); END $$;
SELECT * FROM ccf_advise('{SELECT id FROM game LIMIT plays()}');

-- This database has no pg_stat_statements.
SELECT * FROM ccf_advise();

SET client_min_messages = warning;
DROP SCHEMA advise_texts CASCADE;
