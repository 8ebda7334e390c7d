-- ccf_agg
CREATE SCHEMA agg;
SET search_path = agg, public;

CREATE TABLE t WITH (parallel_workers = 2) AS
SELECT i % 20000 AS k, i % 11 AS role, 'n' || i % 3000 AS note FROM generate_series(1, 60000) i;
ANALYZE t;

-- Keys alone take 12 bits each, and let one in a thousand through.
CREATE TABLE serial AS SELECT ccf_agg(k) AS keys, ccf_agg(t) AS rows FROM t;
SELECT s.keys BETWEEN 19950 AND 20000 AS keys, round(8.0 * bytes / s.keys) AS bits,
	round(estimated_fpr::numeric, 4) AS estimated_fpr
FROM serial, ccf_stats(serial.keys) s;

-- Each part lets strangers through, and how many parts the workers make varies.
CREATE FUNCTION judge(filter ccf, OUT missed bigint, OUT few_absent_keys boolean, OUT few_wrong_roles boolean)
LANGUAGE sql AS $$
	SELECT (SELECT count(*) FROM (SELECT * FROM t ORDER BY note, role) s
			WHERE NOT ccf_contains(filter, k, jsonb_build_object('role', role, 'note', note))),
		(SELECT avg(ccf_contains(filter, -i)::int) < 0.004 * (ccf_stats(filter)).segments FROM generate_series(1, 20000) i),
		(SELECT avg(ccf_contains(filter, k, '{"role": {">": 8}}')::int) < 0.004
			FROM (SELECT k FROM t GROUP BY k HAVING max(role) <= 8) s)
$$;
SELECT count(*) FILTER (WHERE NOT ccf_contains(keys, k)) AS missed FROM serial, t;
SELECT j.*, load_factor > 0.87 AS full FROM serial, judge(rows) j, ccf_stats(rows);

-- Spilling to disk changes nothing in a filter of keys, and loses no row.
SET work_mem = '64kB';
SELECT ccf_agg(k)::bytea = (SELECT keys::bytea FROM serial) AS same FROM t;
SELECT j.* FROM (SELECT ccf_agg(t) AS rows FROM t) s, judge(rows) j;

-- Nor do parallel workers.  Short of memory, each contributes a part.
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
EXPLAIN (COSTS OFF) SELECT ccf_agg(k), ccf_agg(t) FROM t;
CREATE TABLE parallel AS SELECT 'little' AS memory, ccf_agg(k) AS keys, ccf_agg(r) AS rows
FROM (SELECT k, role, note FROM t) r;
SET work_mem = '16MB';
CREATE TABLE ample AS SELECT 'ample' AS memory, ccf_agg(k) AS keys, ccf_agg(t) AS rows FROM t;
RESET parallel_setup_cost;
RESET parallel_tuple_cost;
SELECT memory, p.keys::bytea = s.keys::bytea AS same_keys, j.*
FROM (TABLE parallel UNION ALL TABLE ample) p, serial s, judge(p.rows) j;
SELECT segments FROM ample, ccf_stats(rows);

-- Partitions are aggregated apart in the same way, and always into the same parts.
CREATE TABLE parted (LIKE t) PARTITION BY LIST (role);
CREATE TABLE few PARTITION OF parted FOR VALUES IN (0);
CREATE TABLE many PARTITION OF parted DEFAULT;
CREATE TABLE none PARTITION OF parted FOR VALUES IN (99);
INSERT INTO parted TABLE t;
ANALYZE parted;
SET enable_partitionwise_aggregate = on;
SET max_parallel_workers_per_gather = 0;
SET work_mem = '1MB';
CREATE VIEW apart AS SELECT ccf_agg(r) AS rows FROM (SELECT k, role, note FROM parted) r;
EXPLAIN (COSTS OFF) TABLE apart;
SELECT segments, j.* FROM apart, ccf_stats(rows), judge(rows) j;
RESET work_mem;

-- Groups, sorted and hashed, and a hash table that is read again
CREATE VIEW by_role AS SELECT role, ccf_agg(k) AS filter FROM t GROUP BY role;
SET enable_hashagg = off;
CREATE TABLE sorted AS TABLE by_role;
RESET enable_hashagg;
SET enable_sort = off;
SELECT role, (SELECT count(*) FROM by_role h WHERE h.filter::bytea = s.filter::bytea OR random() < 0) AS equal
FROM sorted s WHERE role < 3;
RESET enable_sort;

-- A few rows make a small value, and a key with many keeps them apart.
SELECT bytes < 300 AS small, ccf_contains(f, 'a', '{"column2": 2}') AS crossed, ccf_contains(f, 'b', '{"column2": 2}') AS own
FROM (SELECT ccf_agg(v) AS f FROM (VALUES ('a', 1), ('b', 2)) v) s, ccf_stats(f);
SELECT array_agg(i) FILTER (WHERE ccf_contains(f, 1, jsonb_build_object('f2', i))) AS found
FROM (SELECT ccf_agg(ROW(1, 2 * i)) AS f FROM generate_series(1, 100) i) s, generate_series(195, 205) i;
SELECT entries, ccf_contains(f, 1, '{"f2": 3, "f3": 3}')
FROM (SELECT ccf_agg(ROW(1, i % 100, i / 100)) AS f FROM generate_series(1, 10000) i) s, ccf_stats(f);

-- No rows give NULL, as with other aggregates.  NULL keys give an empty filter.
SELECT ccf_agg(k) IS NULL AS keys, ccf_agg(t) IS NULL AS rows FROM t WHERE false;
SELECT ccf_contains(ccf_agg(NULL::integer), 1) AS keys, ccf_contains(ccf_agg(ROW(NULL::integer, 1)), 1, '{"f2": 1}') AS rows;

SELECT ccf_agg(point(1, 2));
SELECT ccf_agg(ROW(1, point(1, 2)));
SELECT ccf_agg(ROW());
SELECT ccf_agg(r) FROM (VALUES (ROW(1, 2)), (ROW(1, 'two'::text))) v (r);
SELECT ccf_agg(ROW(1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31, 32, 33));

SET client_min_messages = warning;
DROP SCHEMA agg CASCADE;
