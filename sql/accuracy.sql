-- Each variant misses nothing, and keeps to the paper's bounds on false positives.
CREATE SCHEMA accuracy;
SET search_path = accuracy, public;

-- Key k has 1 to 4 rows, or 40 if it ends in 00.  No row has a color above 199.
CREATE TABLE t WITH (autovacuum_enabled = off) AS
SELECT k, (k * 31 + j * 7) % 200 AS color, (k + j) % 5 AS size
FROM generate_series(1, 20000) k, generate_series(1, CASE WHEN k % 100 = 0 THEN 40 ELSE 1 + k % 4 END) j;

CREATE FUNCTION absent_rate(filter anyelement) RETURNS float8 LANGUAGE sql AS
	$$ SELECT avg(ccf_contains(filter, -i)::int) FROM generate_series(1, 100000) i $$;

-- Within four standard deviations of the sample
CREATE FUNCTION near(measured float8, expected float8) RETURNS boolean LANGUAGE sql AS
	$$ SELECT abs(measured - expected) <= 4 * sqrt(expected / 100000) $$;

CREATE TABLE shapes (name text, variant text, key_bits integer, bucket_size integer);
INSERT INTO shapes VALUES
	('chained', 'chained', 12, 8), ('chained_narrow', 'chained', 7, 4), ('chained_wide', 'chained', 16, 6),
	('mixed', 'mixed', 12, 8), ('bloom', 'bloom', 12, 8), ('plain', 'plain', 12, 8);
SELECT format('CREATE INDEX %I ON t USING ccf (k, color, size) WITH (variant = %s, key_bits = %s, bucket_size = %s)',
	name, variant, key_bits, bucket_size) FROM shapes \gexec

-- A key that is absent meets at most 2b fingerprints.
SELECT name, near(rate, estimated_fpr) AS as_estimated,
	estimated_fpr <= 1.1 * 2 * bucket_size / 2 ^ key_bits AS within_bound
FROM shapes, ccf_stats(name), absent_rate(name) rate;

-- A key that is present, and a color that it lacks: vectors are exact, unless the key
-- overflows them, and sketches are not.
SELECT name, avg(ccf_contains(name, k, '{"color": 17}')::int) <
	CASE variant WHEN 'bloom' THEN 0.15 WHEN 'mixed' THEN 0.08 WHEN 'plain' THEN 0.015 ELSE 0.005 END AS within_bound
FROM shapes, (SELECT k FROM t GROUP BY k HAVING bool_and(color <> 17)) s GROUP BY name, variant ORDER BY name;

-- With later rows in a second segment, and a key that overflows any chain
INSERT INTO t SELECT k, k % 200, k % 5 FROM generate_series(19000, 23000) k;
INSERT INTO t SELECT 77, i % 200, i / 200 FROM generate_series(0, 999) i;

CREATE TABLE copies AS
SELECT name, ccf_export(name::regclass) AS whole,
	ccf_filter(name::regclass, '{"color": {"<": 20}, "size": [1, 2]}') AS part
FROM shapes;

SELECT name, count(*) FILTER (WHERE NOT ccf_contains(name, k, preds)) AS index_missed,
	count(*) FILTER (WHERE NOT ccf_contains(whole, k, preds)) AS export_missed,
	count(*) FILTER (WHERE color < 20 AND size IN (1, 2) AND NOT ccf_contains(part, k)) AS filter_missed
FROM copies, LATERAL (
	SELECT *, jsonb_build_object('color', color, 'size', size) AS preds FROM t
	WHERE name IS NOT NULL ORDER BY color, size) s
GROUP BY name ORDER BY name;

SELECT name, near(absent_rate(whole), w.estimated_fpr) AS export_as_estimated,
	near(absent_rate(part), p.estimated_fpr) AS filter_as_estimated
FROM copies, ccf_stats(whole) w, ccf_stats(part) p ORDER BY name;

-- Once there is only a base, a value gives the very answers of its index, false
-- positives included.
SELECT count(ccf_compact(name::regclass)) FROM shapes;
UPDATE copies SET whole = ccf_export(name::regclass),
	part = ccf_filter(name::regclass, '{"color": {"<": 20}, "size": [1, 2]}');
SELECT name, count(*) FILTER (WHERE answer <> ccf_contains(part, k)) AS filter_differs,
	count(*) FILTER (WHERE answer <> ccf_contains(whole, k, '{"color": {"<": 20}, "size": [1, 2]}')) AS export_differs
FROM copies, LATERAL (
	SELECT k, ccf_contains(name, k, '{"color": {"<": 20}, "size": [1, 2]}') AS answer
	FROM generate_series(1, 40000) k OFFSET 0) s
GROUP BY name ORDER BY name;

SELECT name, w.variant, w.entries = i.entries AND w.segments = i.segments AS same_contents
FROM copies, ccf_stats(name) i, ccf_stats(whole) w ORDER BY name;

SET client_min_messages = warning;
DROP SCHEMA accuracy CASCADE;
