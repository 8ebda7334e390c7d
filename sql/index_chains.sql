-- With many long chains, some that have the same fingerprint meet in a bucket pair.
CREATE TABLE crossing AS SELECT i / 30 AS k, i % 30 AS a FROM generate_series(1, 60000) i;
CREATE INDEX crossing_ccf ON crossing USING ccf (k, a);
SELECT ccf_check('crossing_ccf');
SELECT bool_and(ccf_contains('crossing_ccf'::regclass, k, jsonb_build_object('a', a))) FROM crossing;

-- Rows that the base covers add nothing.
INSERT INTO crossing TABLE crossing;
SELECT segments FROM ccf_stats('crossing_ccf');
DROP TABLE crossing;
