-- ccf_estimate comes within 15% of the index that is then built.
CREATE SCHEMA estimate;
SET search_path = estimate, public;

-- Little memory, so that tables of this size are sampled
SET maintenance_work_mem = '2MB';

CREATE TABLE uniform_clustered AS
SELECT i / 6 AS k, abs(hashint4(i) % 9) AS a, hashint4(-i) AS b FROM generate_series(1, 150000) i;
CREATE TABLE uniform_shuffled AS TABLE uniform_clustered ORDER BY b;

-- Key k has rows in proportion to 1 / (k + 10).
CREATE TABLE zipf_clustered AS
SELECT k, abs(hashint4(k * 5000 + j) % 9) AS a, hashint4(-k * 5000 - j) AS b
FROM generate_series(1, 40000) k, generate_series(1, ceil(16000.0 / (k + 10))::integer) j;
CREATE TABLE zipf_shuffled AS TABLE zipf_clustered ORDER BY b;

CREATE FUNCTION try(rel regclass, columns text[], options jsonb, OUT entries_near boolean, OUT bytes_near boolean)
LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format('CREATE INDEX i ON %s USING ccf (%s)', rel, array_to_string(columns, ', '))
		|| coalesce((SELECT ' WITH (' || string_agg(key || ' = ' || value, ', ') || ')' FROM jsonb_each_text(options)), '');
	SELECT abs(e.entries - s.entries) <= 0.15 * s.entries, abs(e.bytes - s.bytes) <= 0.15 * s.bytes
	INTO entries_near, bytes_near
	FROM ccf_estimate(rel, columns, options) e, ccf_stats('i') s;
	DROP INDEX i;
END $$;

SELECT rel, columns, r.*
FROM unnest('{uniform_clustered,uniform_shuffled,zipf_clustered,zipf_shuffled}'::regclass[]) rel,
	(VALUES ('{k}'::text[]), ('{k,a}'), ('{k,a,b}')) c (columns), try(rel, columns, '{}') r
ORDER BY rel::text, columns;

SET maintenance_work_mem = '8MB';
SELECT options, r.*
FROM unnest(ARRAY[
	'{"variant": "mixed"}', '{"variant": "bloom", "bloom_bits": 40}', '{"variant": "plain", "bucket_size": 4}',
	'{"key_bits": 7, "attr_bits": 4}', '{"max_chain": 2}', '{"key_columns": 2}']::jsonb[]) options,
	try('zipf_shuffled', '{k,a,b}', options) r;

CREATE TABLE parted (k integer, a integer) PARTITION BY HASH (a);
CREATE TABLE even PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE odd PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 1);
SELECT * FROM try('even', '{k,a}', '{}');
INSERT INTO parted SELECT k, a FROM uniform_shuffled;
SELECT * FROM try('parted', '{k,a}', '{}');

SELECT * FROM ccf_estimate('parted', '{k,nothing}');
SELECT * FROM ccf_estimate('parted', '{ctid}');
SELECT * FROM ccf_estimate('parted', '{}');
SELECT * FROM ccf_estimate('parted', '{k,NULL}');
SELECT * FROM ccf_estimate('parted', '{k}', '[]');
SELECT * FROM ccf_estimate('parted', '{k}', '{"key_bits": 99}');
SELECT * FROM ccf_estimate('parted', '{k}', '{"key_bits": [1]}');
SELECT * FROM ccf_estimate('parted', '{k}', '{"fillfactor": 50}');
SELECT * FROM ccf_estimate('parted', '{k}', '{"key_columns": 2}');
SELECT * FROM ccf_estimate('ccf_indexes', '{bytes}');
SELECT * FROM ccf_estimate(0, '{k}');

CREATE ROLE regress_ccf_estimator;
GRANT USAGE ON SCHEMA estimate TO regress_ccf_estimator;
GRANT SELECT (k) ON parted TO regress_ccf_estimator;
SET ROLE regress_ccf_estimator;
SELECT entries > 0 AS allowed FROM ccf_estimate('parted', '{k}');
SELECT * FROM ccf_estimate('parted', '{k,a}');
RESET ROLE;
ALTER TABLE parted ENABLE ROW LEVEL SECURITY;
SET ROLE regress_ccf_estimator;
SELECT * FROM ccf_estimate('parted', '{k}');
RESET ROLE;

SET client_min_messages = warning;
DROP SCHEMA estimate CASCADE;
DROP ROLE regress_ccf_estimator;
