-- When compaction is due, what inserts cost, and how full a built index is.
-- Temporary tables, so that no other session's snapshot keeps dead rows.
CREATE TEMP TABLE kept (id int, grp int, pad int);
INSERT INTO kept SELECT i, i % 10, 0 FROM generate_series(1, 20000) i;
CREATE INDEX kept_ccf ON kept USING ccf (id, grp) WITH (key_bits = 16);
CREATE TEMP VIEW state AS
	SELECT round(entries, -2) AS entries, segments, compaction_due, range_pages > 0 AS has_ranges
	FROM ccf_stats('kept_ccf');
TABLE state;

-- Rows that the index already answers for add nothing.
INSERT INTO kept SELECT * FROM kept WHERE id <= 500;
TABLE state;

INSERT INTO kept SELECT i, i % 10 FROM generate_series(20001, 20500) i;
VACUUM kept;
TABLE state;

INSERT INTO kept SELECT i, i % 10 FROM generate_series(20501, 23000) i;
ANALYZE kept;
TABLE state;
VACUUM kept;
TABLE state;

-- Dead rows add up from one VACUUM to the next.
DELETE FROM kept WHERE id BETWEEN 1001 AND 2500;
VACUUM (INDEX_CLEANUP on) kept;
TABLE state;
DELETE FROM kept WHERE id BETWEEN 2501 AND 4000;
VACUUM (INDEX_CLEANUP on) kept;
TABLE state;

-- The table grows by repeats, onto pages that have no ranges.
INSERT INTO kept SELECT * FROM kept WHERE id > 14000;
TABLE state;
VACUUM kept;
SELECT range_pages = pg_relation_size('kept') / 8192 AS covered, free_bytes > 0 AS has_free,
	bytes = pg_relation_size('kept_ccf') AS is_file_size, ccf_check('kept_ccf')
FROM ccf_stats('kept_ccf');

DELETE FROM kept;
VACUUM kept;
TABLE state;

-- Ranges are kept only where they can skip pages.
CREATE TEMP TABLE spread AS
	SELECT i AS rising, hashint4(i) AS scattered, date '2000-01-01' - i AS day,
		i::bigint << 49 AS sparse, i::text AS name
	FROM generate_series(-9000, 9000) i;
CREATE INDEX ON spread USING ccf (rising);
CREATE INDEX ON spread USING ccf (scattered);
CREATE INDEX ON spread USING ccf (day);
CREATE INDEX ON spread USING ccf (sparse);
CREATE INDEX ON spread USING ccf (name);
CREATE INDEX spread_partial ON spread USING ccf (rising) WHERE scattered > 0;
DELETE FROM spread WHERE rising % 9 = 0;
VACUUM spread;
INSERT INTO spread VALUES
	(-2147483648, 0, '-infinity', -9223372036854775808, ''),
	(2147483647, 0, 'infinity', 9223372036854775807, '');
SELECT index, (ccf_stats(index)).range_pages > 0 AS has_ranges, ccf_check(index)
FROM ccf_indexes WHERE "table" = 'spread'::regclass ORDER BY index::text;

-- Tiles are full however the rows are spread over the keys.
CREATE TEMP TABLE skewed AS
	SELECT i AS single, i / 6 AS six, i / 150 AS near_limit,
		floor(exp(ln(50000) * (hashint4(i) & 65535) / 65536))::int AS zipf,
		hashint4(-i) AS attribute
	FROM generate_series(1, 200000) i;
CREATE INDEX ON skewed USING ccf (single, attribute);
CREATE INDEX ON skewed USING ccf (six, attribute);
CREATE INDEX ON skewed USING ccf (near_limit, attribute);
CREATE INDEX ON skewed USING ccf (zipf, attribute);
SELECT index, load_factor >= 0.87 AS is_full
FROM ccf_indexes WHERE "table" = 'skewed'::regclass ORDER BY index::text;

-- From PostgreSQL 16 on, changing an indexed column does not stop a HOT update.
CREATE TABLE hot (id int, grp int) WITH (fillfactor = 30, autovacuum_enabled = off);
INSERT INTO hot SELECT i, 0 FROM generate_series(1, 1000) i;
CREATE INDEX hot_ccf ON hot USING ccf (id, grp);
CREATE INDEX hot_partial ON hot USING ccf (id) WHERE grp = 1;
BEGIN;
UPDATE hot SET id = -id, grp = 1 WHERE id % 100 = 0;
SELECT pg_stat_get_xact_tuples_hot_updated('hot'::regclass) =
	CASE WHEN current_setting('server_version_num')::int >= 160000 THEN 10 ELSE 0 END AS as_expected;
SELECT ccf_check('hot_ccf'), ccf_check('hot_partial');
SELECT FROM ccf_compact('hot_ccf') whole, ccf_compact('hot_partial') partial;
SELECT ccf_check('hot_ccf'), ccf_check('hot_partial');
ROLLBACK;
SELECT ccf_check('hot_ccf'), ccf_check('hot_partial');

DROP VIEW state;
DROP TABLE kept, spread, skewed, hot;
