-- ccf_concurrently
CREATE SCHEMA live;
SET search_path = live, public;
CREATE TABLE "Plain" (id integer, kind integer);
CREATE TABLE "using" (LIKE "Plain") PARTITION BY LIST (kind);
CREATE TABLE one PARTITION OF "using" FOR VALUES IN (1);
CREATE TABLE rest PARTITION OF "using" DEFAULT PARTITION BY HASH (id);
CREATE TABLE "rest; 0" PARTITION OF rest FOR VALUES WITH (MODULUS 1, REMAINDER 0);
INSERT INTO "using" SELECT i, i % 3 FROM generate_series(1, 100) i;

SELECT ccf_concurrently('CREATE INDEX ON "Plain" USING ccf (id) WHERE false;') \gexec
SELECT ccf_concurrently('CREATE INDEX CONCURRENTLY "A name" ON /* using */ "Plain" USING ccf (id, kind)') \gexec

-- Two scripts that are written at once choose different names.
SELECT ccf_concurrently(ddl) FROM unnest(ARRAY[
	'CREATE INDEX ON live.using USING ccf (id, kind) WITH (key_bits = 8); -- the end',
	'CREATE INDEX named ON "using" USING ccf (kind)']) ddl \gexec
SELECT indrelid::regclass, count(*), bool_and(indisvalid) AS valid
FROM pg_index JOIN pg_class c ON c.oid = indexrelid WHERE relnamespace = 'live'::regnamespace
GROUP BY 1 ORDER BY 1;
SELECT ccf_check('named');

-- Names that are taken are passed over.
SELECT ccf_concurrently('CREATE INDEX ON rest USING ccf (kind)');
SELECT ccf_concurrently('CREATE INDEX IF NOT EXISTS named ON "using" USING ccf (kind)');

-- A script that was broken off after any step is finished by the next, with no index to spare.
CREATE TABLE tree (LIKE "Plain") PARTITION BY LIST (kind);
CREATE TABLE leaf PARTITION OF tree FOR VALUES IN (1);
CREATE TABLE bough PARTITION OF tree DEFAULT PARTITION BY HASH (id);
CREATE TABLE twig PARTITION OF bough FOR VALUES WITH (MODULUS 1, REMAINDER 0);
CREATE TEMP VIEW steps AS SELECT ccf_concurrently('CREATE INDEX ON tree USING ccf ((1 / id))');
CREATE FUNCTION finish_after(count integer) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
	step text;
BEGIN
	FOR step IN TABLE steps LIMIT count LOOP
		EXECUTE replace(step, 'CONCURRENTLY', '');
	END LOOP;
	RETURN QUERY TABLE steps;
	RAISE SQLSTATE 'UNDO0';
EXCEPTION WHEN SQLSTATE 'UNDO0' THEN
END $$;
SELECT n, ARRAY(SELECT finish_after(n)) = (ARRAY(TABLE steps))[n + 1:] AS has_the_rest
FROM generate_series(1, 6) n;

-- So is one in which a build failed.
INSERT INTO tree VALUES (0, 1);
TABLE steps LIMIT 2 \gexec
DELETE FROM tree;
TABLE steps \gexec
SELECT count(*), bool_and(indisvalid) AS valid FROM pg_index WHERE indrelid IN (SELECT relid FROM pg_partition_tree('tree'));

-- The advisor's other statement is left as it is.
SELECT ccf_concurrently('ALTER INDEX "A name" SET (filter_under_rls = on);');

CREATE VIEW seen AS TABLE one;
SELECT ccf_concurrently('CREATE INDEX ON seen USING ccf (id)');
SELECT ccf_concurrently('CREATE INDEX ON nowhere USING ccf (id)');
SELECT ccf_concurrently('CREATE INDEX ON one (id)');
\set VERBOSITY sqlstate
SELECT ccf_concurrently('CREATE INDEX ON ONLY rest USING ccf (id)');
SELECT ccf_concurrently('CREATE INDEX ON one USING ccf (id); DROP TABLE one');
SELECT ccf_concurrently('');
SELECT ccf_concurrently('CREATE');

SET client_min_messages = warning;
DROP SCHEMA live CASCADE;
