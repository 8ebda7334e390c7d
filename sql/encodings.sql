-- Which encoding a column gets, and how much each lets through.
CREATE SCHEMA encodings;
SET search_path = encodings, public;

CREATE TABLE t WITH (autovacuum_enabled = off) AS
SELECT i AS id,
	i % 2 = 0 AS flag,
	nullif(i % 12, 0) AS few,
	i % 250 AS brim,
	i * 7919 % 20000 AS many,
	CASE WHEN i % 2 = 0 THEN 5000 ELSE i END AS skewed,
	lpad((i * 7919 % 20000)::text, 5, '0') AS word,
	date '2000-01-01' + i % 4096 AS day
FROM generate_series(1, 20000) i;

-- For each predicate, the rows that match, those missed, and the percentage of the others let through
CREATE FUNCTION measure(index regclass, preds jsonb, condition text,
	OUT matching bigint, OUT missed bigint, OUT extra_percent numeric)
LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format($q$
		SELECT count(*) FILTER (WHERE truth), count(*) FILTER (WHERE truth AND NOT answer),
			round(100.0 * count(*) FILTER (WHERE answer AND NOT truth) / count(*) FILTER (WHERE NOT truth))
		FROM (SELECT (%s) IS TRUE AS truth, ccf_contains($1, id, $2) AS answer FROM t) s$q$, condition)
	INTO matching, missed, extra_percent USING index, preds;
END $$;

CREATE INDEX auto ON t USING ccf (id, flag, few, brim, many, skewed, word) WITH (key_bits = 16);
SELECT encodings FROM ccf_stats('auto');

CREATE TABLE questions (n serial, preds jsonb, condition text);
INSERT INTO questions (preds, condition) VALUES
	('{"flag": true}', 'flag'),
	('{"few": null}', 'few IS NULL'),
	('{"few": {"<>": null}}', 'few IS NOT NULL'),
	('{"few": {"<>": 3}}', 'few <> 3'),
	('{"few": {"<>": [3, 4]}}', 'few NOT IN (3, 4)'),
	('{"few": [3, 99, null]}', 'few IN (3, 99) OR few IS NULL'),
	('{"few": []}', 'false'),
	('{"few": {">": 3, "<=": 5}, "flag": false}', 'few > 3 AND few <= 5 AND NOT flag'),
	('{"brim": {">=": 249}}', 'brim >= 249'),
	('{"many": 77}', 'many = 77'),
	('{"many": {">": 3000, "<": 9000}}', 'many > 3000 AND many < 9000'),
	('{"skewed": 5000}', 'skewed = 5000'),
	('{"skewed": {"<>": 5000}}', 'skewed <> 5000'),
	('{"skewed": {"<": 5000}}', 'skewed < 5000'),
	('{"word": {">=": "15"}}', $$word >= '15'$$);
SELECT condition, m.* FROM questions, measure('auto', preds, condition) m ORDER BY n;

-- A long list
SELECT * FROM measure('auto',
	(SELECT jsonb_build_object('many', jsonb_agg(i)) FROM generate_series(10000, 110000) i),
	'many >= 10000');

-- Four bits give 14 codes.  A dictionary lets through whatever it has no room for.
CREATE INDEX by_hash ON t USING ccf (id, day ccf_ops (encoding = hash, bits = 4)) WITH (key_bits = 16);
CREATE INDEX by_dictionary ON t USING ccf (id, day ccf_ops (encoding = dictionary, bits = 4)) WITH (key_bits = 16);
CREATE INDEX by_bins ON t USING ccf (id, day ccf_ops (encoding = bins, bits = 4)) WITH (key_bits = 16);
CREATE INDEX by_dyadic ON t USING ccf (id, day ccf_ops (encoding = dyadic, bits = 4)) WITH (key_bits = 16);

-- Day 1024 of the epoch is a boundary of dyadic intervals.
SELECT index, encodings, equal.missed + range.missed AS missed,
	equal.extra_percent AS extra_if_equal, range.extra_percent AS extra_if_less
FROM unnest('{by_hash,by_dictionary,by_bins,by_dyadic}'::regclass[]) index, ccf_stats(index),
	measure(index, '{"day": "2005-05-05"}', $$day = '2005-05-05'$$) equal,
	measure(index, '{"day": {"<": "2002-10-21"}}', $$day < '2002-10-21'$$) range;

-- Later rows keep the dictionaries and bins, and bring values that these lack.
INSERT INTO t SELECT i, i % 3 = 0, i % 15, i % 300, i - 25000, i, 'x' || i, 'infinity'
FROM generate_series(20001, 26000) i;
SELECT condition, m.* FROM questions, measure('auto', preds, condition) m ORDER BY n;

-- A value too rare for the sample still gets a code of its own.
CREATE TABLE rare WITH (autovacuum_enabled = off) AS
SELECT i AS id, CASE WHEN i % 40000 = 7 THEN i ELSE 0 END AS v
FROM generate_series(1, 160000) i;
CREATE INDEX rare_ccf ON rare USING ccf (id, v);
SELECT encodings FROM ccf_stats('rare_ccf');
SELECT id, ccf_contains('rare_ccf', id, '{"v": {">": 7, "<>": 80007}}') FROM rare WHERE v > 0 ORDER BY id;

SET client_min_messages = warning;
DROP SCHEMA encodings CASCADE;
