-- An index follows its table through every kind of DDL, on every kind of table.
CREATE TABLE life (id int, tag varchar(9), spare int) WITH (autovacuum_enabled = off);
CREATE INDEX life_ccf ON life USING ccf (id, tag);
CREATE FUNCTION state(index regclass, OUT checked bigint, OUT segments int, OUT has_7 bool,
					  OUT has_8 bool)
LANGUAGE sql AS $$
	SELECT ccf_check(index), (ccf_stats(index)).segments,
		ccf_contains(index, 7, '{"tag": "t1"}'), ccf_contains(index, 8)
$$;

SELECT * FROM state('life_ccf');
INSERT INTO life SELECT i, 't' || i % 3 FROM generate_series(1, 1999, 2) i;
INSERT INTO life VALUES (NULL, 't1'), (9, NULL);
SELECT * FROM state('life_ccf');

BEGIN;
TRUNCATE life;
INSERT INTO life VALUES (8, 't2');
SELECT * FROM state('life_ccf');
TRUNCATE life;
SELECT * FROM state('life_ccf');
ROLLBACK;
SELECT * FROM state('life_ccf');

-- A compaction is not undone with its transaction, so it keeps what that deleted.
BEGIN;
DELETE FROM life;
SELECT FROM ccf_compact('life_ccf');
ROLLBACK;
SELECT * FROM state('life_ccf');

REINDEX INDEX CONCURRENTLY life_ccf;
SELECT * FROM state('life_ccf');
VACUUM FULL life;
SELECT * FROM state('life_ccf');
ALTER TABLE life SET UNLOGGED;
SELECT * FROM state('life_ccf');
ALTER TABLE life ALTER tag TYPE text, DROP spare;
SELECT * FROM state('life_ccf');
ALTER TABLE life ALTER id TYPE bigint USING id + 1;
SELECT * FROM state('life_ccf');

-- Expressions and predicates.  The replaced version of a row is not evaluated.
CREATE TEMP TABLE ratios AS SELECT generate_series(0, 9) AS n;
BEGIN;
UPDATE ratios SET n = 10 WHERE n = 0;
CREATE INDEX ratios_ccf ON ratios USING ccf ((100 / n)) WHERE n <> 5;
SELECT ccf_contains('ratios_ccf', 20) AS while_old_snapshots_may_exist;
COMMIT;
REINDEX INDEX ratios_ccf;
SELECT ccf_check('ratios_ccf'), ccf_contains('ratios_ccf', 10), ccf_contains('ratios_ccf', 20);

-- A concurrent build leaves nothing to compact, even with a large dictionary.
CREATE TABLE quiet AS SELECT i AS id, md5((i % 3000)::text) AS tag FROM generate_series(1, 9000) i;
CREATE INDEX CONCURRENTLY quiet_id ON quiet USING ccf (id);
CREATE INDEX CONCURRENTLY quiet_tag ON quiet USING ccf (id, tag ccf_ops (encoding = dictionary, bits = 12));
SELECT index, segments, changed_pages, compaction_due, ccf_check(index)
FROM ccf_indexes WHERE "table" = 'quiet'::regclass ORDER BY 1;
DROP TABLE quiet;

-- An index that failed to build is refused, and VACUUM leaves it alone.
CREATE INDEX CONCURRENTLY failed_ccf ON life USING ccf ((1 / (id - 8)));
SELECT ccf_check('failed_ccf');
SELECT valid, entries FROM ccf_indexes WHERE index = 'failed_ccf'::regclass;
VACUUM life;
DROP INDEX failed_ccf;

-- An expression that compacts its own index
CREATE FUNCTION meddle(n int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$
BEGIN
	IF current_setting('test.meddle', true) = 'on' THEN
		PERFORM set_config('test.meddle', 'off', false), public.ccf_compact('pg_temp.meddling_ccf');
		PERFORM set_config('test.meddle', 'on', false);
	END IF;
	RETURN n;
END $$;
CREATE INDEX meddling_ccf ON ratios USING ccf (meddle(n));
SET test.meddle = on;
SELECT ccf_compact('meddling_ccf');
RESET test.meddle;
SELECT ccf_check('meddling_ccf');

CREATE TEMP TABLE scratch (id int, tag text) ON COMMIT DELETE ROWS;
CREATE INDEX scratch_ccf ON scratch USING ccf (id, tag);
BEGIN;
INSERT INTO scratch VALUES (7, 't1');
SELECT FROM ccf_compact('scratch_ccf');
SELECT * FROM state('scratch_ccf');
COMMIT;
SELECT * FROM state('scratch_ccf');

CREATE MATERIALIZED VIEW summary AS SELECT DISTINCT id, tag FROM life WHERE id < 10;
CREATE UNIQUE INDEX ON summary (id);
CREATE INDEX summary_ccf ON summary USING ccf (id, tag);
INSERT INTO life VALUES (7, 't1');
SELECT * FROM state('summary_ccf');
REFRESH MATERIALIZED VIEW CONCURRENTLY summary;
SELECT * FROM state('summary_ccf');

CREATE TABLE parted (id int, tag text) PARTITION BY RANGE (id);
CREATE INDEX parted_ccf ON parted USING ccf (id, tag);
SELECT * FROM state('parted_ccf');
CREATE TABLE low PARTITION OF parted FOR VALUES FROM (0) TO (8);
CREATE TABLE high (tag text, id int);
ALTER TABLE parted ATTACH PARTITION high DEFAULT;
INSERT INTO parted SELECT i, 't1' FROM generate_series(1, 20) i;
SELECT FROM ccf_compact('parted_ccf');
SELECT * FROM state('parted_ccf');
CREATE INDEX lone_ccf ON ONLY parted USING ccf (id);
SELECT ccf_stats('lone_ccf');

-- A new field changes the hash of every value of a composite type.
CREATE TYPE pair AS (a int, b int);
CREATE TABLE pairs AS SELECT (i, i)::pair AS p FROM generate_series(1, 10) i;
CREATE INDEX pairs_ccf ON pairs USING ccf (p);
SELECT ccf_contains('pairs_ccf', p) AS present, ccf_contains('pairs_ccf', (0, 0)::pair) AS absent
FROM pairs LIMIT 1;
ALTER TYPE pair ADD ATTRIBUTE c int;
SELECT bool_and(ccf_contains('pairs_ccf', p)) FROM pairs;
INSERT INTO pairs VALUES ((11, 11, 11));
ALTER TYPE pair DROP ATTRIBUTE c;
SELECT bool_and(ccf_contains('pairs_ccf', p)) FROM pairs;
SELECT ccf_check('pairs_ccf');
VACUUM pairs;
REINDEX INDEX pairs_ccf;
SELECT ccf_check('pairs_ccf'), ccf_contains('pairs_ccf', (0, 0)::pair) AS absent;

-- What is not a ccf index
SELECT ccf_check('life');
SELECT ccf_compact('summary_id_idx');
SELECT ccf_stats('nowhere');
SELECT ccf_stats(0::regclass);

DROP MATERIALIZED VIEW summary;
DROP TABLE life, ratios, scratch, parted, pairs;
DROP TYPE pair;
DROP FUNCTION state, meddle;

-- A field that has no hash puts an index out of date too, and breaks nothing else.
CREATE TYPE label AS (a int);
CREATE TABLE labelled AS SELECT 1 AS id, ROW(1)::label AS label;
CREATE INDEX label_as_key ON labelled USING ccf (label);
CREATE INDEX label_as_column ON labelled USING ccf (id, label);
ALTER TYPE label ADD ATTRIBUTE note json;
INSERT INTO labelled VALUES (2, (2, '{}'));
\c
INSERT INTO labelled VALUES (2, (3, '{}'));
SELECT count(*) FROM labelled WHERE id = 2;
VACUUM labelled;
\set VERBOSITY sqlstate
REINDEX INDEX label_as_column;
DROP TABLE labelled;
DROP TYPE label;

-- So does one that has no order, under bins.  If it is taken back, all is well again.
CREATE TYPE label AS (a int);
CREATE TABLE labelled AS SELECT i AS id, ROW(i)::label AS label FROM generate_series(1, 1000) i;
CREATE INDEX chosen_bins ON labelled USING ccf (id, label);
CREATE INDEX given_bins ON labelled USING ccf (id, label ccf_ops (encoding = bins));
CREATE VIEW health AS
	SELECT index, estimated_fpr = 1 AS outdated, compaction_due
	FROM ccf_indexes WHERE "table" = 'labelled'::regclass ORDER BY 1;
\c
BEGIN;
ALTER TYPE label ADD ATTRIBUTE note json;
TABLE health;
ROLLBACK;
INSERT INTO labelled VALUES (0, ROW(0));
TABLE health;
ALTER TYPE label ADD ATTRIBUTE writer xid;
\c
INSERT INTO labelled SELECT -i, (i, '1')::label FROM generate_series(1, 500) i;
SELECT ccf_contains('chosen_bins', -1), ccf_contains('given_bins', -1);
SELECT ccf_check('chosen_bins');
TABLE health;
REINDEX INDEX chosen_bins;
SELECT encodings, ccf_check('chosen_bins') FROM ccf_stats('chosen_bins');
DROP VIEW health;
DROP TABLE labelled;
DROP TYPE label;

-- While a table is rewritten, an index that awaits its turn still has the old table's file.
CREATE TABLE turned AS SELECT generate_series(5000, 1, -1) AS id;
CREATE FUNCTION meddle(n int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$
BEGIN
	IF n = 1 AND current_setting('test.meddle', true) = 'on' THEN
		PERFORM public.ccf_compact('public.turned_ccf');
	END IF;
	RETURN n;
END $$;
CREATE INDEX turned_id ON turned (id);
CREATE INDEX ON turned (meddle(id));
CREATE INDEX turned_ccf ON turned USING ccf (id);
BEGIN;
SET LOCAL test.meddle = on;
CLUSTER turned USING turned_id;
ROLLBACK;
SELECT ccf_check('turned_ccf');
DROP TABLE turned;
DROP FUNCTION meddle;
