-- Filters on every kind of scan, under cursors, rescans and cached plans.
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql

CREATE TABLE dim AS SELECT i AS id, i % 10 AS grp FROM generate_series(1, 100) i;
CREATE TABLE fact AS SELECT i AS n, i % 120 AS k FROM generate_series(1, 1200) i;
CREATE INDEX dim_ccf ON dim USING ccf (id, grp);
VACUUM ANALYZE dim, fact;
\set join 'SELECT n FROM fact JOIN dim ON id = k WHERE grp = 1'
SELECT filtering_nodes(:'join');

-- System columns, whole rows and subplans come through the filtering scan.
SELECT verify('SELECT fact.ctid AS c, fact.tableoid::regclass AS t, fact
	FROM fact JOIN dim ON id = k WHERE grp = 1');
SELECT verify('SELECT n FROM fact JOIN dim ON id = k
	WHERE grp = 1 AND n > (SELECT count(*) FROM dim d WHERE d.id < k) + 600');

-- It checks simple quals by itself.
SELECT verify(:'join' || ' AND n > 121 AND 601 >= n AND n <> 241 AND n < 5000000000');
SELECT verify(:'join' || ' AND (n < 5 OR n > 1195) AND n > -9223372036854775807 - 1');

-- Index scans keep their order, and a merge join can go back in them.
CREATE INDEX fact_k ON fact (k);
SET enable_seqscan = off;
SET enable_bitmapscan = off;
SET enable_hashjoin = off;
SET enable_nestloop = off;
SET enable_material = off;
SELECT filtering_nodes(:'join'), has_node(:'join', 'Merge Join');
SELECT verify(:'join');
SELECT filtering_nodes('SELECT k FROM fact JOIN dim ON id = k WHERE grp = 1');
SELECT array(SELECT k FROM fact JOIN dim ON id = k WHERE grp = 1 AND n < 120 ORDER BY k DESC);
INSERT INTO dim VALUES (11, 1), (11, 1), (21, 1);
SELECT verify('SELECT n FROM dim LEFT JOIN fact ON id = k WHERE grp = 1');

-- Going back does not read the removed rows again.
INSERT INTO dim SELECT 11, 1 FROM generate_series(1, 20);
SELECT (node #>> '{Plans, 0, Actual Rows}')::float8 <= (SELECT count(*) FROM fact)
FROM plan_nodes('SELECT n FROM dim LEFT JOIN fact ON id = k WHERE grp = 1') node
WHERE node @> '{"Plans": [{"Relation Name": "fact"}]}';
DELETE FROM dim WHERE ctid > '(0,100)';

-- The inner side of a nested loop, which is scanned again and again.
RESET enable_nestloop;
SET enable_mergejoin = off;
SELECT verify('SELECT n FROM dim LEFT JOIN fact ON id = k AND grp = 1');

RESET enable_hashjoin;
RESET enable_bitmapscan;
SET enable_indexscan = off;
SET enable_nestloop = off;
SELECT filtering_nodes(:'join' || ' AND k < 50');
SELECT verify(:'join' || ' AND k < 50');
DROP INDEX fact_k;
RESET enable_seqscan;
RESET enable_indexscan;
RESET enable_nestloop;
SET enable_hashjoin = off;
SELECT verify('SELECT n FROM dim LEFT JOIN fact ON id = k WHERE grp = 1');
RESET enable_hashjoin;
RESET enable_mergejoin;
RESET enable_material;

-- A filter that passes no key ends the scan before it reads a page.
\set nothing 'SELECT n FROM dim LEFT JOIN fact ON id = k AND grp = 99'
SELECT verify(:'nothing');
SELECT (node->>'Pages Skipped by CCF')::int = pg_relation_size('fact') / 8192
FROM plan_nodes(:'nothing') node WHERE node->>'Relation Name' = 'fact';

-- A look-up that must miss reads no page.
SELECT verify('SELECT id FROM dim WHERE id = 500');
SELECT verify('SELECT id FROM dim WHERE id = 11 AND grp = 2');
SELECT verify('SELECT id FROM dim WHERE id = 11 AND grp = 1');
SELECT verify('SELECT w, (SELECT grp FROM dim WHERE id = w) FROM unnest(ARRAY[500, 7, NULL, 8]) w');

-- An index knows nothing of rows with a NULL key, so pages stay unless those are unwanted.
CREATE TABLE nullable (id int, grp int) WITH (fillfactor = 10);
INSERT INTO nullable SELECT nullif(i, 600), (i % 300 = 0)::int FROM generate_series(1, 1000) i;
CREATE INDEX nullable_ccf ON nullable USING ccf (id, grp);
SELECT verify('SELECT id FROM nullable WHERE grp = 1');
SELECT verify('SELECT id FROM nullable LEFT JOIN fact ON n = id WHERE grp = 1 AND n IS NULL');
SELECT verify('SELECT n FROM fact LEFT JOIN nullable ON n = id AND grp = 1');

-- A cursor goes both ways over the pages that are not skipped, and knows its row.
CREATE TABLE sorted (id int NOT NULL, grp int) WITH (fillfactor = 10);
INSERT INTO sorted SELECT i, (i % 300 = 0)::int FROM generate_series(1, 1000) i;
CREATE INDEX sorted_ccf ON sorted USING ccf (id, grp);
SELECT verify('SELECT id FROM sorted WHERE grp = 1');
BEGIN;
DECLARE both_ways SCROLL CURSOR FOR SELECT id FROM sorted WHERE grp = 1;
FETCH 2 both_ways;
FETCH PRIOR both_ways;
FETCH PRIOR both_ways;
FETCH ALL both_ways;
FETCH BACKWARD 2 both_ways;
UPDATE sorted SET grp = 2 WHERE CURRENT OF both_ways RETURNING id;
FETCH FIRST both_ways;
FETCH LAST both_ways;
ROLLBACK;

-- Pages that are not in memory are read ahead, also when the scan stops or starts over.
CREATE TEMP TABLE spilled (id int NOT NULL, pad char(900)) WITH (fillfactor = 10);
INSERT INTO spilled SELECT i / 25, '' FROM generate_series(1, 3000) i;
CREATE INDEX spilled_ccf ON spilled USING ccf (id);
SELECT verify('SELECT spilled.ctid AS c FROM spilled JOIN dim USING (id) WHERE grp <> 1');
SELECT verify('SELECT w, (SELECT ctid FROM spilled WHERE id > w OFFSET 1100 LIMIT 1) AS c
	FROM unnest(ARRAY[0, 60, 100, 5]) w');
SELECT (node->'Local Read Blocks')::int > 1000 AS is_spilled
FROM plan_nodes('SELECT FROM spilled WHERE id > 5') node;
DROP TABLE spilled;

-- A cursor keeps its snapshot through writes, compaction and the end of its transaction.
BEGIN;
DECLARE held SCROLL CURSOR WITH HOLD FOR :join AND n < 30;
DECLARE late CURSOR FOR :join AND n < 30 ORDER BY n;
MOVE held;
UPDATE dim SET grp = 1 - grp WHERE grp < 2;
SELECT FROM ccf_compact('dim_ccf');
FETCH ALL late;
UPDATE dim SET grp = 1 - grp WHERE grp < 2;
COMMIT;
MOVE ALL held;
\echo :ROW_COUNT
MOVE BACKWARD ALL held;
\echo :ROW_COUNT
CLOSE held;

-- It outlives an index that it has not opened yet.
BEGIN;
DECLARE orphan CURSOR FOR :join AND n < 30 ORDER BY n;
DECLARE skipping CURSOR FOR SELECT id FROM sorted JOIN dim USING (id) WHERE dim.grp = 0 AND id < 15;
DROP INDEX sorted_ccf;
FETCH ALL skipping;
CLOSE skipping;
DROP INDEX dim_ccf;
FETCH ALL orphan;
ROLLBACK;
DROP TABLE sorted;

-- A cached plan sees new rows, in its own transaction too.
PREPARE cached AS :join;
SELECT verify('EXECUTE cached', :'join');
BEGIN;
INSERT INTO dim VALUES (111, 1);
SELECT verify('EXECUTE cached', :'join');
ROLLBACK;

-- It stops filtering where the planner would not have started.
BEGIN ISOLATION LEVEL SERIALIZABLE;
SELECT verify('EXECUTE cached', :'join');
SELECT verify(:'join');
COMMIT;
SET ccf.pushdown = off;
SELECT verify('EXECUTE cached', :'join');
SET ccf.pushdown = always;

-- It follows the table and the index through their lives.
TRUNCATE dim;
SELECT verify('EXECUTE cached', :'join');
INSERT INTO dim VALUES (5, 1);
REINDEX INDEX dim_ccf;
SELECT verify('EXECUTE cached', :'join');
DROP INDEX dim_ccf;
SELECT verify('EXECUTE cached', :'join');

DROP SCHEMA planner CASCADE;
