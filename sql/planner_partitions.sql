-- Partitions, inheritance children and UNION ALL, as sources and as targets.
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql

CREATE TABLE dim AS SELECT i AS id, i % 10 AS grp FROM generate_series(1, 100) i;
CREATE TABLE fact AS SELECT i AS n, i % 120 AS k FROM generate_series(1, 240) i;
CREATE INDEX dim_ccf ON dim USING ccf (id, grp);

-- The second partition of each has its columns in another order.
CREATE TABLE pdim (id int, grp int) PARTITION BY RANGE (id);
CREATE TABLE pdim1 PARTITION OF pdim FOR VALUES FROM (0) TO (50);
CREATE TABLE pdim2 (gone int, grp int, id int);
ALTER TABLE pdim2 DROP gone;
ALTER TABLE pdim ATTACH PARTITION pdim2 FOR VALUES FROM (50) TO (200);
CREATE TABLE pfact (n int, k int) PARTITION BY RANGE (k);
CREATE TABLE pfact1 PARTITION OF pfact FOR VALUES FROM (0) TO (50);
CREATE TABLE pfact2 (k int, n int) PARTITION BY RANGE (n);
CREATE TABLE pfact2a PARTITION OF pfact2 FOR VALUES FROM (0) TO (120);
CREATE TABLE pfact2b PARTITION OF pfact2 DEFAULT;
ALTER TABLE pfact ATTACH PARTITION pfact2 FOR VALUES FROM (50) TO (200);
INSERT INTO pdim TABLE dim;
INSERT INTO pfact TABLE fact;
CREATE INDEX pdim1_ccf ON pdim1 USING ccf (id, grp);
ANALYZE dim, fact, pdim, pfact;

SELECT verify('SELECT n FROM pfact JOIN dim ON id = k WHERE grp = 1');
SELECT verify('WITH w AS (UPDATE pfact SET k = k + 49 FROM dim WHERE id = k AND grp = 1
	RETURNING n, k) TABLE w');

-- A source needs an index on each partition that survives pruning.
SELECT verify('SELECT n FROM fact JOIN pdim ON id = k WHERE grp = 1');
SELECT verify('SELECT n FROM fact JOIN pdim ON id = k WHERE grp = 1 AND id < 50');

-- One on another key, or on part of the rows, does not count.
CREATE INDEX pdim2_other ON pdim2 USING ccf (grp, id);
CREATE INDEX pdim2_partial ON pdim2 USING ccf (id, grp) WHERE id > 90;
SELECT verify('SELECT n FROM fact JOIN pdim ON id = k WHERE grp = 1');
DROP INDEX pdim2_other, pdim2_partial;

-- Nor does one with the same columns and a longer key.
CREATE INDEX pdim2_pair ON pdim2 USING ccf (id, grp) WITH (key_columns = 2);
SELECT count(*) FROM fact JOIN pdim ON id = k WHERE grp = 1;
DROP INDEX pdim2_pair;

-- Options and predicate columns may differ.
CREATE INDEX pdim2_ccf ON pdim2 USING ccf (id) WITH (variant = bloom, key_bits = 16);
SELECT verify('SELECT n FROM fact JOIN pdim ON id = k WHERE grp = 1');
DROP INDEX pdim2_ccf;
CREATE INDEX pdim2_ccf ON pdim2 USING ccf (id, grp);

-- Tables that are partitioned alike, on the key, filter partition by partition.
SELECT verify('SELECT n FROM pfact JOIN pdim ON id = k WHERE grp = 1');
SET enable_partitionwise_join = on;
SELECT verify('SELECT n FROM pfact JOIN pdim ON id = k WHERE grp = 1');
SELECT verify('SELECT id, n FROM pdim LEFT JOIN pfact ON id = k WHERE grp = 1');
SELECT verify('SELECT id, n FROM pfact LEFT JOIN pdim ON id = k AND grp = 1');
SELECT verify('SELECT n FROM pfact JOIN pdim ON id = n WHERE grp = 1');
RESET enable_partitionwise_join;

-- A partition whose counterpart is pruned has no row to keep.
SELECT verify('SELECT n FROM pfact JOIN pdim ON id = k WHERE grp = 1 AND id < 30');
SELECT verify('SELECT id, n FROM pdim LEFT JOIN pfact ON id = k WHERE id > 90');

-- Not so if equal keys can fall in different partitions.
CREATE EXTENSION citext SCHEMA planner;
CREATE TABLE lower_case (k citext) PARTITION BY LIST (k text_ops);
CREATE TABLE lower1 PARTITION OF lower_case FOR VALUES IN ('a');
CREATE TABLE lower2 PARTITION OF lower_case DEFAULT;
CREATE TABLE upper_case (k citext) PARTITION BY LIST (k text_ops);
CREATE TABLE upper1 PARTITION OF upper_case FOR VALUES IN ('a');
CREATE TABLE upper2 PARTITION OF upper_case DEFAULT;
INSERT INTO lower_case VALUES ('a'), ('b');
INSERT INTO upper_case VALUES ('A'), ('C');
CREATE INDEX ON lower_case USING ccf (k);
SELECT verify('SELECT k FROM lower_case JOIN upper_case USING (k)');

-- A cached plan notices a new partition, and prunes at run time.
SET plan_cache_mode = force_generic_plan;
PREPARE below (int) AS SELECT n FROM fact JOIN pdim ON id = k WHERE grp = 1 AND id < $1;
SELECT verify('EXECUTE below (30)');
CREATE TABLE pdim3 PARTITION OF pdim DEFAULT;
INSERT INTO pdim VALUES (-5, 1);
INSERT INTO fact VALUES (0, -5);
SELECT verify('EXECUTE below (30)');
RESET plan_cache_mode;

-- Only the indexes of the partitions that run-time pruning leaves are consulted.
CREATE TABLE log (id int, day date) PARTITION BY RANGE (day);
DO $$ BEGIN FOR i IN 1..70 LOOP
	EXECUTE format('CREATE TABLE log%s PARTITION OF log FOR VALUES FROM (%L) TO (%L)',
		i, date '2000-01-01' + i, CASE WHEN i < 70 THEN date '2000-01-02' + i ELSE 'infinity' END);
END LOOP; END $$;
INSERT INTO log SELECT i, date '2000-01-01' + i FROM generate_series(1, 70) i;
INSERT INTO log VALUES (71, '3000-01-01');
CREATE INDEX ON log USING ccf (id);
CREATE TABLE hit AS SELECT i % 1000 AS k FROM generate_series(1, 50000) i;
ANALYZE log, hit;
SET enable_nestloop = off;
SET enable_mergejoin = off;
SET plan_cache_mode = force_generic_plan;
\set logged 'SELECT k FROM hit JOIN log ON id = k WHERE '
PREPARE since (date) AS :logged day >= $1;
SELECT verify(:'logged' || 'day > now()');
SELECT verify($$EXECUTE since ('2000-03-10')$$, :'logged' || 'id >= 69');
SELECT verify('EXECUTE since (NULL)', :'logged' || 'false');

-- So auto takes a source of any size, and gives it up if more than 64 remain.
SET ccf.pushdown = auto;
DISCARD PLANS;
SELECT verify(:'logged' || 'day > now()');
SELECT verify(:'logged' || 'day < now()');
SELECT verify($$EXECUTE since ('2000-03-10')$$, :'logged' || 'id >= 69');
SELECT rows_from($$EXECUTE since ('2000-01-01')$$, 'hit');
SET ccf.pushdown = always;

-- Lists, a default partition, and hashes on a second level.
CREATE TABLE shop (id int, region int, tenant int) PARTITION BY LIST (region);
CREATE TABLE shop1 PARTITION OF shop FOR VALUES IN (1, 2);
CREATE TABLE shop3 (tenant int, region int, id int) PARTITION BY HASH (tenant);
CREATE TABLE shop3a PARTITION OF shop3 FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE shop3b PARTITION OF shop3 FOR VALUES WITH (MODULUS 2, REMAINDER 1);
ALTER TABLE shop ATTACH PARTITION shop3 FOR VALUES IN (3);
CREATE TABLE shop0 PARTITION OF shop DEFAULT;
INSERT INTO shop SELECT i, i % 5, i % 4 FROM generate_series(1, 100) i;
CREATE INDEX ON shop USING ccf (id);
ANALYZE shop;
\set shops 'SELECT n FROM fact JOIN shop ON id = k WHERE '
PREPARE shops (int, int) AS :shops region = $1 AND tenant = $2;
SELECT verify('EXECUTE shops (2, 1)', :'shops' || 'region = 2 AND tenant = 1');
SELECT verify('EXECUTE shops (3, 1)', :'shops' || 'region = 3 AND tenant = 1');
SELECT verify('EXECUTE shops (3, 3)', :'shops' || 'region = 3 AND tenant = 3');
SELECT verify('EXECUTE shops (4, 1)', :'shops' || 'region = 4 AND tenant = 1');
PREPARE either (int, int) AS :shops region IN ($1, $2);
SELECT verify('EXECUTE either (1, 4)', :'shops' || 'region IN (1, 4)');

-- An operand that fails does so as in stock, and one that changes prunes nothing.
PREPARE divided (int) AS :shops region = 6 / $1;
SELECT verify('EXECUTE divided (3)', :'shops' || 'region = 2');
EXECUTE divided (0);
SELECT verify('SELECT g, (SELECT count(*) FROM fact JOIN shop ON id = k WHERE region = g)
	FROM generate_series(1, 4) g');
RESET plan_cache_mode;
RESET enable_nestloop;
RESET enable_mergejoin;

-- A parent's index does not cover its children.
CREATE TABLE dim_child (extra int, grp int, id int);
ALTER TABLE dim_child INHERIT dim;
INSERT INTO dim_child VALUES (0, 1, 111);
SELECT verify('SELECT n FROM fact JOIN dim ON id = k WHERE grp = 1');
SELECT verify('SELECT n FROM fact JOIN ONLY dim ON id = k WHERE grp = 1');
CREATE INDEX dim_child_ccf ON dim_child USING ccf (id, grp);
SELECT verify('SELECT n FROM fact JOIN dim ON id = k WHERE grp = 1');
CREATE TABLE fact_child (k int, n int);
ALTER TABLE fact_child INHERIT fact;
INSERT INTO fact_child VALUES (111, 1000), (112, 1001);
SELECT verify('SELECT fact FROM fact JOIN dim ON id = k WHERE grp = 1');
DROP TABLE dim_child, fact_child;

-- The arms of UNION ALL may give columns, expressions or constants.
SELECT verify('SELECT n FROM dim JOIN (SELECT n, k FROM fact UNION ALL SELECT k, n + 1 FROM pfact1
	UNION ALL SELECT n, 11 FROM pfact2a) u ON id = k WHERE grp = 1');
SELECT verify('SELECT n FROM fact JOIN (SELECT id, grp FROM dim UNION ALL SELECT id, grp FROM pdim1) u
	ON id = k WHERE grp = 1');
SELECT verify('SELECT n FROM fact JOIN (SELECT id, grp FROM dim UNION ALL SELECT id + 1, grp FROM pdim1) u
	ON id = k WHERE grp = 1');
SELECT verify('SELECT n FROM fact JOIN (SELECT id, grp FROM dim UNION ALL SELECT 111, 1) u
	ON id = k WHERE grp = 1');
SELECT verify('SELECT a.n, b.k FROM pfact1 a
	LEFT JOIN (SELECT id, grp FROM dim UNION ALL SELECT id, grp + 1 FROM pdim1) u ON id = a.n
	LEFT JOIN fact b ON b.k = id AND grp = 1');

DROP SCHEMA planner CASCADE;
