-- Reading an index takes SELECT on its columns; maintaining it takes ownership.
CREATE ROLE regress_ccf_owner;
CREATE ROLE regress_ccf_reader;
CREATE SCHEMA guarded AUTHORIZATION regress_ccf_owner;
GRANT USAGE ON SCHEMA guarded TO PUBLIC;
SET search_path = guarded, public;

SET ROLE regress_ccf_owner;
CREATE TABLE staff AS
	SELECT i AS id, i % 3 AS team, i * 1000 AS salary, i > 5 AS active FROM generate_series(1, 10) i;
CREATE INDEX by_column ON staff USING ccf (id, team);
CREATE INDEX by_expression ON staff USING ccf (id, (salary / 2));
CREATE INDEX by_predicate ON staff USING ccf (id) WHERE active;
CREATE VIEW readable AS
	SELECT index, entries FROM ccf_indexes WHERE "table" = 'staff'::regclass ORDER BY index::text;
GRANT SELECT ON readable TO PUBLIC;

SET ROLE regress_ccf_reader;
SELECT ccf_stats('by_column');
SELECT ccf_contains('by_column', 1);
SELECT ccf_filter('by_column', '{}');
SELECT ccf_export('by_column');
TABLE readable;

SET ROLE regress_ccf_owner;
GRANT SELECT (id, team) ON staff TO regress_ccf_reader;
SET ROLE regress_ccf_reader;
TABLE readable;

SET ROLE regress_ccf_owner;
GRANT SELECT (salary, active) ON staff TO regress_ccf_reader;
SET ROLE regress_ccf_reader;
TABLE readable;
SELECT ccf_check('by_column');
SELECT ccf_compact('by_column');

-- Row-level security, which the owner is exempt from unless it is forced
SET ROLE regress_ccf_owner;
ALTER TABLE staff ENABLE ROW LEVEL SECURITY;
SELECT entries FROM ccf_stats('by_column');
SET ROLE regress_ccf_reader;
SELECT ccf_contains('by_column', 1);
SELECT ccf_contains('by_column'::regclass, 1, '{"team": 1}');
SELECT ccf_filter('by_column');
SELECT ccf_export('by_column');
SET row_security = off;
SELECT ccf_stats('by_column'::regclass);
RESET row_security;
SET ROLE regress_ccf_owner;
ALTER TABLE staff FORCE ROW LEVEL SECURITY;
TABLE readable;
SELECT FROM ccf_compact('by_column');

-- A partitioned index goes by the parent's privileges, and a partition's by its own.
CREATE TABLE parted (id int) PARTITION BY LIST (id);
CREATE TABLE part PARTITION OF parted DEFAULT;
CREATE INDEX parted_ccf ON parted USING ccf (id);
INSERT INTO parted VALUES (1);
GRANT SELECT ON parted TO regress_ccf_reader;
SET ROLE regress_ccf_reader;
SELECT entries FROM ccf_stats('parted_ccf');
SELECT entries FROM ccf_stats('part_id_idx');

-- The index knows nothing of a foreign partition's rows.
RESET ROLE;
CREATE FOREIGN DATA WRAPPER nowhere;
CREATE SERVER nowhere FOREIGN DATA WRAPPER nowhere;
CREATE FOREIGN TABLE remote PARTITION OF parted FOR VALUES IN (2) SERVER nowhere;
SELECT ccf_contains('parted_ccf', 2);

-- An expression runs as the table's owner, and cannot change the caller's settings.
SET ROLE regress_ccf_owner;
CREATE FUNCTION as_owner(n int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$
BEGIN
	ASSERT current_user = 'regress_ccf_owner', 'run by ' || current_user;
	PERFORM set_config('test.touched', 'yes', false);
	RETURN n;
END $$;
CREATE INDEX by_function ON staff USING ccf (as_owner(id));
RESET ROLE;
SET test.touched = no;
SELECT ccf_check('by_function') FROM ccf_compact('by_function');
SHOW test.touched;

SET client_min_messages = warning;
DROP FOREIGN DATA WRAPPER nowhere CASCADE;
DROP SCHEMA guarded CASCADE;
DROP ROLE regress_ccf_owner, regress_ccf_reader;
