-- Under "auto", a filter does no more work than stock, even if it is not what was hoped.
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql

SET ccf.pushdown = auto;
SET default_statistics_target = 1000;
CREATE TABLE shop WITH (autovacuum_enabled = off) AS
SELECT i AS id, i % 5 AS region, i % 25 AS nation, i / 100 AS tenant, 'shop' || i AS name
FROM generate_series(0, 2499) i;
CREATE TABLE sale WITH (autovacuum_enabled = off) AS
SELECT i AS n, shop_id, shop_id / 100 AS tenant FROM generate_series(1, 100000) i,
	LATERAL (SELECT i * 7919 % 2400) s (shop_id);
CREATE INDEX shop_ccf ON shop USING ccf (id, region, nation, tenant);
ANALYZE shop, sale;
\set join 'SELECT count(*), sum(n) FROM sale JOIN shop ON id = shop_id WHERE '

-- An empty filter ends the scan at once, and that of an index too.
SELECT verify(:'join' || 'region = 1 AND nation = 2');
SELECT no_more_work(:'join' || 'region = 1 AND nation = 2');
SET ccf.pushdown = always;
SELECT rows FROM work('SELECT n FROM sale TABLESAMPLE system (100) JOIN shop ON id = shop_id
	WHERE region = 1 AND nation = 2', 'always');
SET ccf.pushdown = auto;

-- One that passes only keys without rows lets the hash join find its table empty.
\set absent 'shop.tenant = 24 AND name LIKE ''%x%y%'' AND region < 4'
SET enable_nestloop = off;
SELECT verify(:'join' || :'absent');
SELECT no_more_work(:'join' || :'absent');

-- A side that stock never runs is not run, though it now costs less to start.
CREATE TABLE town WITH (autovacuum_enabled = off) AS SELECT i AS id, i % 5 AS region FROM generate_series(0, 99999) i;
CREATE UNIQUE INDEX ON town (id);
CREATE INDEX town_ccf ON town USING ccf (id, region);
ANALYZE town;
SELECT verify('SELECT n FROM sale JOIN town ON id = shop_id WHERE n + 0 < 0 AND id < 20 AND region = 1 AND 1 / (id % 5 - 1) < 9');
RESET enable_nestloop;

-- A condition that the target has too earns no credit; one on another column does.
SELECT shape(:'join' || 'shop.tenant = 3 AND sale.tenant = 3');
SELECT shape(:'join' || 'shop.tenant = sale.tenant AND sale.tenant = 3');
SELECT shape(:'join' || 'shop.region = 3 AND sale.tenant = 3');

-- A filter that drops nothing rests.  Its estimate came from statistics that are now stale.
CREATE TABLE stale WITH (autovacuum_enabled = off) AS TABLE sale;
ANALYZE stale;
UPDATE stale SET shop_id = 1;
SELECT verify('SELECT count(*) FROM stale JOIN shop ON id = shop_id WHERE region = 1');
SELECT (node #> '{CCF Filters, 0, Rows Probed}')::int < 40000
FROM plan_nodes('SELECT count(*) FROM stale JOIN shop ON id = shop_id WHERE region = 1') node
WHERE node ? 'CCF Filters';

-- One that finds that nearly all of a large index passes makes a trial before it builds a set.
CREATE TABLE huge WITH (autovacuum_enabled = off) AS
SELECT i * 7 AS id, i % 100 AS pct FROM generate_series(0, 799999) i;
CREATE INDEX huge_ccf ON huge USING ccf (id, pct) WITH (key_bits = 16);
CREATE TABLE visit WITH (autovacuum_enabled = off) AS SELECT n * 7 AS k FROM sale;
SET default_statistics_target = 10;
ANALYZE huge, visit;
SET default_statistics_target = 1000;
CREATE FUNCTION sets_kept() RETURNS bigint LANGUAGE sql
AS $$ SELECT count(*) FROM pg_backend_memory_contexts WHERE name = 'ccf key set' $$;
SET plan_cache_mode = force_generic_plan;
PREPARE hoped (int) AS SELECT count(*) FROM visit JOIN huge ON id = k WHERE pct < $1;
SET work_mem = '64MB';
SELECT sets_kept() AS before \gset
SELECT verify('EXECUTE hoped (100)');
SELECT sets_kept() - :before;
SELECT verify('EXECUTE hoped (10)');
SELECT sets_kept() - :before;

-- Nor is a set built for a query that turns out to stop at once.
PREPARE first (int) AS SELECT n FROM sale JOIN shop ON id = shop_id WHERE nation < 9 LIMIT $1;
SET enable_nestloop = off;
SELECT count(*) FROM plan_nodes('EXECUTE first (1)') node WHERE node ? 'CCF Filters';
SELECT sets_kept() - :before;
SELECT verify('EXECUTE first (20000)');
SELECT sets_kept() - :before;
RESET enable_nestloop;
RESET work_mem;
RESET plan_cache_mode;

-- A subquery's filter does not have a hash table built for each of its calls.
CREATE INDEX ON shop (tenant);
\set calls 'SELECT (SELECT count(*) FROM shop s WHERE s.tenant = t AND NOT EXISTS '
\set calls :calls '(SELECT FROM sale WHERE shop_id = s.id AND n % 99 = 0)) FROM generate_series(1, 20) t'
SELECT no_more_work(:'calls');

-- A merge join still stops at the other side's last key.
CREATE INDEX sale_shop ON sale (shop_id);
CREATE TABLE wanted WITH (autovacuum_enabled = off) AS SELECT generate_series(0, 999) AS id;
CREATE TABLE tenant WITH (autovacuum_enabled = off) AS SELECT i AS id, i = 2 AS active FROM generate_series(0, 24) i;
CREATE INDEX ON tenant USING ccf (id, active);
ANALYZE wanted, tenant;
SET enable_hashjoin = off;
SET enable_nestloop = off;
SET join_collapse_limit = 1;
\set merged 'SELECT sum(n) FROM sale JOIN wanted w ON w.id = shop_id JOIN tenant t ON t.id = tenant WHERE active'
SELECT shape(:'merged');
SELECT no_more_work(:'merged');
RESET enable_hashjoin;
RESET enable_nestloop;
RESET join_collapse_limit;

-- A path that a setting has turned off is not made again.
SET enable_seqscan = off;
SELECT count(*) FROM plan_nodes(:'join' || 'region < 4') node
WHERE node->>'Relation Name' = 'sale' AND node->>'Node Type' = 'Custom Scan';
RESET enable_seqscan;

-- Look-ups stay, and with their costs, where one partition has no B-tree.
CREATE TABLE parts (n int, shop_id int) PARTITION BY RANGE (n);
CREATE TABLE parts_old PARTITION OF parts FOR VALUES FROM (MINVALUE) TO (93000) WITH (autovacuum_enabled = off);
CREATE TABLE parts_new PARTITION OF parts DEFAULT WITH (autovacuum_enabled = off);
INSERT INTO parts SELECT n, shop_id FROM sale;
CREATE INDEX ON parts_old (shop_id);
ANALYZE parts;
\set one_shop 'SELECT sum(n) FROM shop JOIN parts ON id = shop_id WHERE name = ''shop42'' AND region = 2'
SELECT shape(:'one_shop');
SELECT no_more_work(:'one_shop');

-- A key that is stored out of line is not fetched to be tested.
CREATE TABLE doc (body text, lang int) WITH (autovacuum_enabled = off);
CREATE TABLE seen (n int, body text) WITH (autovacuum_enabled = off);
ALTER TABLE seen ALTER body SET STORAGE external;
INSERT INTO doc SELECT repeat(md5(i::text), 80), i % 10 FROM generate_series(1, 50) i;
INSERT INTO seen SELECT i, repeat(md5((1 + i % 50)::text), 80) FROM generate_series(1, 12000) i;
CREATE INDEX ON doc USING ccf (body, lang);
ANALYZE doc, seen;
\set toasted 'SELECT count(*) FROM seen JOIN doc USING (body) WHERE n % 50 < 1 AND lang = 3'
SELECT shape(:'toasted');
SELECT no_more_work(:'toasted');

-- No plan counts on a filter that waits for a subquery.
CREATE TABLE chosen AS SELECT 3 AS region;
SELECT (node->'Plan Rows')::int FROM plan_nodes(:'join' || 'region = (TABLE chosen) AND n > 0') node
WHERE node ? 'CCF Filters' AND node->>'Relation Name' = 'sale';

-- Nor does the choice between hashing a subquery and running it for each row.
DROP INDEX sale_shop;
\set either 'region = 1 AND nation = 1 AND (n < 0 OR EXISTS (SELECT FROM parts_old p WHERE p.shop_id = sale.n))'
SELECT (node->'Plan Rows')::int > 40000 FROM plan_nodes(:'join' || :'either') node
WHERE node ? 'CCF Filters' AND node->>'Relation Name' = 'sale';

-- The partitions of a table hold their source's predicate once, within work_mem.
CREATE TABLE days (day int, shop_id int) PARTITION BY LIST (day);
SELECT format('CREATE TABLE days%s PARTITION OF days FOR VALUES IN (%1$s)', i) FROM generate_series(0, 39) i
\set ECHO none
\gexec
\set ECHO all
INSERT INTO days SELECT n % 40, shop_id FROM sale;
ANALYZE days;
CREATE FUNCTION memory(query text, pushdown text) RETURNS numeric LANGUAGE plpgsql AS $$
DECLARE
	rows refcursor;
	row record;
	bytes numeric;
BEGIN
	PERFORM set_config('ccf.pushdown', pushdown, true);
	OPEN rows FOR EXECUTE query;
	FETCH rows INTO row;
	SELECT sum(total_bytes) INTO bytes FROM pg_backend_memory_contexts;
	CLOSE rows;
	RETURN bytes;
END $$;
SELECT format('SELECT count(*) FROM days JOIN shop ON id = shop_id WHERE nation = ANY (%L)', array_agg(i))
	AS long_list FROM generate_series(24, 20000) i \gset
SELECT memory(:'long_list', 'off') AS stock \gset
SELECT memory(:'long_list', 'always') - :stock < 2 * 1024 * 1024;

DROP SCHEMA planner CASCADE;
