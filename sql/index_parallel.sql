-- A parallel build gives the index that a serial one does.
-- The sample misses most tags, so each worker's dictionary learns its own.
CREATE TABLE wide WITH (parallel_workers = 2) AS
	SELECT i / 3 AS id, CASE WHEN i % 4000 = 0 THEN 'rare ' || i ELSE 'common' END AS tag,
		i % 1000 AS amount
	FROM generate_series(1, 300000) i;

-- So little that every process spills several runs
SET maintenance_work_mem = '1MB';
SET max_parallel_maintenance_workers = 0;
CREATE INDEX serial_ccf ON wide USING ccf (id, tag, amount);
SET max_parallel_maintenance_workers = 2;
CREATE INDEX parallel_ccf ON wide USING ccf (id, tag, amount);
CREATE INDEX CONCURRENTLY concurrent_ccf ON wide USING ccf (id, upper(tag)) WHERE amount < 500;

SELECT ccf_check('parallel_ccf'), ccf_check('concurrent_ccf');
SELECT serial = parallel AS same, parallel.encodings, parallel.range_pages > 0 AS has_ranges
FROM ccf_stats('serial_ccf') serial, ccf_stats('parallel_ccf') parallel;
SELECT bool_and(ccf_contains('parallel_ccf', id, jsonb_build_object('tag', tag))) AS own_tag,
	bool_or(ccf_contains('parallel_ccf', id + 1, jsonb_build_object('tag', tag))) AS other_tag
FROM wide WHERE tag <> 'common';

-- From PostgreSQL 18 on, a build leaves the table's count alone if autovacuum is off.
SELECT DISTINCT reltuples FROM pg_class WHERE relname IN ('wide', 'parallel_ccf') AND reltuples >= 0;

DROP TABLE wide;
