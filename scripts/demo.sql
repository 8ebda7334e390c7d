\echo Loading synthetic data: 100,000 games, and 4,000,000 plays in random order
SELECT setseed(0) \gset

CREATE UNLOGGED TABLE game AS
SELECT id, 1975 + (id - 1) / 2000 AS year,
       CASE WHEN random() < 0.3 THEN 'day' ELSE 'night' END AS daynight
FROM generate_series(1, 100000) id;
ALTER TABLE game ADD PRIMARY KEY (id);

CREATE UNLOGGED TABLE play AS
SELECT 1 + floor(random() * 100000)::int AS game_id,
       1 + floor(random() * 9)::int AS inning,
       floor(random() ^ 8 * 4)::int AS runs
FROM (SELECT generate_series(1, 4000000)) n;
VACUUM ANALYZE game, play;

\echo
\set ECHO queries
CREATE EXTENSION ccf;
CREATE INDEX game_ccf ON game USING ccf (id, year, daynight);
\set ECHO none

\echo
\echo The index can be asked directly. Game 47000 was played in 1998:
\echo
\set ECHO queries
SELECT ccf_contains('game_ccf', 47000, '{"year": 1998}') AS in_1998,
       ccf_contains('game_ccf', 47000, '{"year": {">": 2000}}') AS after_2000;
\set ECHO none

SELECT $$SELECT count(*), sum(p.runs)
FROM play p JOIN game g ON g.id = p.game_id
WHERE g.year = 1998 AND g.daynight = 'night'$$ AS query \gset

-- One process makes the plan easier to read, and the times steadier.
SET max_parallel_workers_per_gather = 0;

\echo The planner asks it too, and drops plays before they reach the join:
\echo
\set ECHO queries
EXPLAIN (ANALYZE, COSTS OFF, TIMING OFF, SUMMARY OFF, BUFFERS OFF)
:query;
\set ECHO none

CREATE FUNCTION run(query text, pushdown text, OUT answer text, OUT ms numeric) AS $$
DECLARE
    start timestamptz := clock_timestamp();
BEGIN
    PERFORM set_config('ccf.pushdown', pushdown, true);
    EXECUTE format('SELECT q::text FROM (%s) q', query) INTO answer;
    ms := 1000 * extract(epoch FROM clock_timestamp() - start);
END
$$ LANGUAGE plpgsql;

-- The two settings take turns, so that a busy machine slows both alike.
CREATE TABLE runs AS
SELECT pushdown, answer, ms
FROM (SELECT (ARRAY['off', 'auto'])[1 + n % 2] AS pushdown FROM generate_series(0, 9) n) turns,
     run(:'query', pushdown);

\echo The same query with the filters off and on, best of five runs:
\echo
SELECT pushdown AS "ccf.pushdown", answer, round(min(ms), 1) AS milliseconds,
       round((SELECT min(ms) FROM runs WHERE pushdown = 'off') / min(ms), 1) AS "speed-up"
FROM runs GROUP BY pushdown, answer ORDER BY pushdown DESC;

DO $$
BEGIN
    IF (SELECT count(DISTINCT answer) FROM runs) <> 1 THEN
        RAISE 'the answers differ';
    END IF;
END
$$;

\echo The answers are equal. The size of the index, beside a B-tree on the same columns:
\echo
CREATE INDEX game_btree ON game (id, year, daynight);
SELECT relation, pg_size_pretty(pg_relation_size(relation)) AS size
FROM unnest('{game_ccf, game_btree, game, play}'::regclass[]) relation;
