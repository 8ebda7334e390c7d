-- VACUUM compacts when values have moved away from the codes that were chosen for them.
-- Temporary tables, so that no other session's snapshot keeps dead rows.
CREATE TEMP TABLE readings AS SELECT i AS id, i AS taken, i / 500 AS day, 0 AS state
FROM generate_series(1, 50000) i;
CREATE INDEX by_bins ON readings USING ccf (id, taken);
CREATE INDEX by_dictionary ON readings USING ccf (id, day);
CREATE INDEX unmoved ON readings USING ccf (id, state);
CREATE TEMP VIEW state AS
	SELECT index, segments, compaction_due FROM ccf_indexes WHERE "table" = 'readings'::regclass
	ORDER BY index::text;
CREATE TEMP VIEW percent_passing AS
	SELECT round(100 * avg(ccf_contains('by_bins', id, '{"taken": {">": 53700}}')::int)) AS bins,
		round(100 * avg(ccf_contains('by_dictionary', id, '{"day": {">": 107}}')::int)) AS dictionary
	FROM readings;

-- A little drift is not worth it.
INSERT INTO readings SELECT i, i, i / 500, 0 FROM generate_series(50001, 50500) i;
VACUUM readings;
TABLE state;

-- The table has grown by less than a tenth, but all of that is past the last code.
INSERT INTO readings SELECT i, i, i / 500, 0 FROM generate_series(50501, 54000) i;
TABLE state;
TABLE percent_passing;
VACUUM readings;
TABLE state;
TABLE percent_passing;

-- Every key has rows in the last bin, and in both states, so these updates add no entry.
-- From PostgreSQL 16 on they are HOT, and leave VACUUM no dead row to count either.
CREATE TEMP TABLE ring (sensor int, taken int, state text) WITH (fillfactor = 45);
INSERT INTO ring SELECT i % 20, i, CASE WHEN i % 7 < 3 THEN 'new' ELSE 'done' END
FROM generate_series(1, 20000) i;
CREATE INDEX ring_taken ON ring USING ccf (sensor, taken ccf_ops (bits = 6));
CREATE INDEX ring_state ON ring USING ccf (sensor, state);
CREATE INDEX ring_new ON ring USING ccf (sensor) WHERE state = 'new';
CREATE TEMP VIEW sensors_passing AS
	SELECT count(*) FILTER (WHERE ccf_contains('ring_taken', i, '{"taken": {"<": 20500}}')) AS early,
		count(*) FILTER (WHERE ccf_contains('ring_state', i, '{"state": "new"}')) AS new,
		count(*) FILTER (WHERE ccf_contains('ring_new', i)) AS partial
	FROM generate_series(0, 19) i;
UPDATE ring SET taken = 20000 + sensor * 1000 + taken / 20, state = 'done';
SELECT segments FROM ccf_indexes WHERE "table" = 'ring'::regclass;
TABLE sensors_passing;
VACUUM ring;
TABLE sensors_passing;

-- Codes that no compaction could improve do not call for one, however often it is asked.
-- A delta shows that there was none.
CREATE TEMP TABLE coarse AS
	SELECT i AS id, hashint4(i) AS noise, hashint4(i / 150) AS batch, i::text::xid AS unordered
	FROM generate_series(1, 100000) i;
CREATE INDEX ON coarse USING ccf (id, noise ccf_ops (bits = 2), batch);
CREATE INDEX ON coarse USING ccf (id, noise ccf_ops (encoding = dictionary), unordered);
CREATE INDEX ON coarse USING ccf (id, batch ccf_ops (encoding = dictionary, bits = 9));
CREATE INDEX ON coarse USING ccf (id, noise) WHERE noise % 500 = 0;
INSERT INTO coarse SELECT -id, noise, batch, unordered FROM coarse WHERE id % 100 = 0 OR id = (
	SELECT min(id) FROM coarse WHERE noise % 500 = 0);
VACUUM coarse;
VACUUM coarse;
SELECT segments FROM ccf_indexes WHERE "table" = 'coarse'::regclass;

DROP VIEW state, percent_passing, sensors_passing;
DROP TABLE readings, ring, coarse;
