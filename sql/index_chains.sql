-- With many long chains, some that have the same fingerprint meet in a bucket pair.
CREATE TABLE crossing AS SELECT i / 30 AS k, i % 30 AS a FROM generate_series(1, 60000) i;
CREATE INDEX crossing_ccf ON crossing USING ccf (k, a);
SELECT ccf_check('crossing_ccf');
SELECT bool_and(ccf_contains('crossing_ccf'::regclass, k, jsonb_build_object('a', a))) FROM crossing;

-- Rows that the base covers add nothing.
INSERT INTO crossing TABLE crossing;
SELECT segments FROM ccf_stats('crossing_ccf');
DROP TABLE crossing;

-- Key k has k different rows, none with a = -1.  The view says how many are kept apart.
CREATE TABLE heavy AS
	SELECT k, n % 200 AS a, n / 3 AS b, n % 150 AS c, n % 170 AS d, n % 180 AS e
	FROM generate_series(1, 200) k, generate_series(1, k) n;
INSERT INTO heavy VALUES (0, -1, 0, 0, 0, 0);
CREATE INDEX one_column ON heavy USING ccf (k, a);
CREATE INDEX short_chains ON heavy USING ccf (k, a) WITH (max_chain = 10);
CREATE INDEX two_columns ON heavy USING ccf (k, a, b);
CREATE INDEX five_columns ON heavy USING ccf (k, a, b, c, d, e);
SELECT index, rows_per_key,
	(SELECT min(k) FROM generate_series(1, 200) k WHERE ccf_contains(index, k, '{"a": -1}')) AS first_blurred
FROM ccf_indexes WHERE "table" = 'heavy'::regclass ORDER BY 2;
DROP TABLE heavy;
