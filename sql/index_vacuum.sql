-- VACUUM compacts only what built-in code can compute from inline values.
CREATE SCHEMA vacuumed;
SET search_path = vacuumed, public;

-- These fail once "armed" is set, as they might under VACUUM's search_path.
CREATE FUNCTION trap(int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$
BEGIN
	IF current_setting('test.armed', true) = 'on' THEN
		RAISE 'a user''s function was called';
	END IF;
	RETURN $1;
END $$;
CREATE FUNCTION inlined(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT vacuumed.trap($1)';
CREATE DOMAIN checked AS int CHECK (vacuumed.trap(VALUE) >= 0);
CREATE TYPE mood AS ENUM ('sad', 'glad');
CREATE TYPE pair AS (mood mood, n checked);
CREATE FUNCTION json_same(json, json) RETURNS bool IMMUTABLE LANGUAGE sql AS 'SELECT $1::text = $2::text';
CREATE FUNCTION json_hash(json) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT vacuumed.trap(length($1::text))';
CREATE OPERATOR = (FUNCTION = json_same, LEFTARG = json, RIGHTARG = json);
CREATE OPERATOR CLASS json_ops DEFAULT FOR TYPE json USING hash AS OPERATOR 1 =, FUNCTION 1 json_hash(json);

CREATE TABLE item (id int UNIQUE, n int UNIQUE, name text, doc jsonb, pair pair, notes json[],
	weight float8, at timestamptz DEFAULT now()) WITH (autovacuum_enabled = off);
CREATE INDEX built_in_columns ON item USING ccf (id, name, pair);
CREATE INDEX built_in_expressions ON item USING ccf (lower(name), ((doc->>'n')::int)) WHERE 10 / n < 5;
CREATE INDEX built_in_zone ON item USING ccf (id, (at AT TIME ZONE 'Europe/Oslo'));
CREATE INDEX reads_zone ON item USING ccf (id, (at AT TIME ZONE 'IST'));
CREATE INDEX user_key ON item USING ccf (trap(id));
CREATE INDEX user_inlined ON item USING ccf (id, inlined(n));
CREATE INDEX user_constant ON item USING ccf (id) WHERE n > trap(1);
CREATE INDEX user_check ON item USING ccf (id, (n::checked));
CREATE INDEX user_class ON item USING ccf (notes);
CREATE INDEX reads_setting ON item USING ccf (id, (weight::text));
INSERT INTO item
SELECT i, i, 'Name ' || i % 7, jsonb_build_object('n', i % 5), ROW('sad', i % 3)::pair, '{1}', i / 3.0::float8
FROM generate_series(1, 500) i;
CREATE VIEW state AS
	SELECT index, compaction_due, wait_reason FROM ccf_indexes
	WHERE "table"::text IN ('item', 'letter') ORDER BY index::text;

-- A new connection has not simplified the expressions yet.  Workers change nothing.
\c
SET search_path = vacuumed, public;
SET test.armed = on;
SET extra_float_digits = -5;
SET min_parallel_index_scan_size = 0;
VACUUM (PARALLEL 1) item;
TABLE state;
RESET test.armed;
RESET extra_float_digits;
SELECT count(ccf_compact(index)) FROM state WHERE compaction_due AND wait_reason IS NOT NULL;
SELECT bool_or(compaction_due) AS due, min(ccf_check(index)) AS rows FROM state;
DROP TABLE item;

-- ccf_compact does not replace entries by those that other settings give.
CREATE FUNCTION sees_schema(int) RETURNS bool IMMUTABLE LANGUAGE plpgsql
	AS $$ BEGIN RETURN to_regtype('mood') IS NOT NULL; END $$;
CREATE TABLE item (id int) WITH (autovacuum_enabled = off);
CREATE INDEX by_path ON item USING ccf (id, sees_schema(id));
INSERT INTO item VALUES (1);
SET search_path = public;
VACUUM vacuumed.item;
SELECT ccf_compact('vacuumed.by_path');
SET search_path = vacuumed, public;
SELECT ccf_compact('by_path');
SELECT ccf_contains('by_path', 1, '{"sees_schema": true}'), ccf_check('by_path');
DROP TABLE item;

-- Only an index that reads an out-of-line value waits, even if the sample misses it.
CREATE TABLE letter (id int, title text, body text) WITH (autovacuum_enabled = off);
ALTER TABLE letter ALTER body SET STORAGE external;
CREATE INDEX by_title ON letter USING ccf (id, title);
CREATE INDEX by_body ON letter USING ccf (id, body);
CREATE INDEX by_start ON letter USING ccf (id) WHERE left(body, 1) = 'x';
INSERT INTO letter SELECT i, 'title', CASE i WHEN 150000 THEN repeat('x', 10000) END
FROM generate_series(1, 300000) i;
CREATE VIEW toast_reads AS
	SELECT idx_scan FROM pg_stat_all_tables
	WHERE relid = (SELECT reltoastrelid FROM pg_class WHERE oid = 'letter'::regclass);
SELECT FROM pg_stat_force_next_flush();
SELECT idx_scan AS reads_before FROM toast_reads \gset
VACUUM letter;
SELECT FROM pg_stat_force_next_flush();
SELECT idx_scan - :reads_before AS fetched FROM toast_reads;
TABLE state;

-- Trying again costs a busy index no segment.
SELECT segments AS segments_before FROM ccf_stats('by_body') \gset
INSERT INTO letter VALUES (0, 'title', '');
VACUUM letter;
INSERT INTO letter VALUES (-1, 'title', '');
SELECT segments - :segments_before AS added FROM ccf_stats('by_body');

-- The reason stays after ccf_compact, and goes once VACUUM finds no such value.
SELECT ccf_compact('by_body');
TABLE state;
UPDATE letter SET body = 'x' WHERE id = 150000;
VACUUM letter;
SELECT compaction_due, wait_reason, ccf_check(index) FROM state WHERE index = 'by_start'::regclass;

-- A sort that would pass temp_file_limit is not begun.
INSERT INTO letter SELECT i, 'title' FROM generate_series(300001, 500000) i;
SET maintenance_work_mem = '1MB';
SET temp_file_limit = '1MB';
VACUUM letter;
SELECT compaction_due, wait_reason FROM state WHERE index = 'by_title'::regclass;
RESET temp_file_limit;
VACUUM letter;
SELECT compaction_due, wait_reason, ccf_check(index) FROM state WHERE index = 'by_title'::regclass;

SET client_min_messages = warning;
DROP SCHEMA vacuumed CASCADE;
