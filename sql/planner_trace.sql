-- Why a join has no filter, as ccf.trace_planner tells it.
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql

CREATE TABLE shop AS
	SELECT i AS id, i % 100 AS region, 'k' || i % 7 AS kind, 'shop ' || i AS name, i % 2 = 0 AS open
	FROM generate_series(1, 2000) i;
CREATE TABLE sale AS SELECT i AS n, 1 + i % 2000 AS shop_id, i % 1000 AS amount FROM generate_series(1, 30000) i;
CREATE INDEX shop_ccf ON shop USING ccf (id, region, kind);
ANALYZE shop, sale;

-- Plans a query with the trace on, and fails if that changes the plan.
CREATE FUNCTION why(query text) RETURNS SETOF void LANGUAGE plpgsql
SET client_min_messages = notice SET ccf.trace_planner = off AS $$
DECLARE
	quiet text;
	traced text;
BEGIN
	EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO quiet;
	SET LOCAL ccf.trace_planner = on;
	EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO traced;
	SET LOCAL ccf.trace_planner = off;
	IF traced <> quiet THEN
		RAISE 'the plan changed';
	END IF;
END $$;
\set join 'SELECT sum(amount) FROM sale JOIN shop ON id = shop_id'

-- Whether it pays.  Of a scan that is filtered, there is nothing to say.
SET ccf.pushdown = auto;
SET ccf.runtime_filters = indexed;
SELECT why(:'join' || ' WHERE region = 3');
SELECT why(:'join');
SELECT why(:'join' || ' WHERE region <> 3');

-- The smaller side of a join gets a word only if the larger is not filtered.
CREATE TABLE wide AS SELECT i AS id, i % 100 AS region, repeat('x', 200) FROM generate_series(1, 20000) i;
CREATE INDEX wide_ccf ON wide USING ccf (id, region);
ANALYZE wide;
SELECT why('SELECT n FROM sale JOIN wide ON id = n WHERE region = 3');
SELECT why('SELECT n, id FROM sale FULL JOIN wide ON id = n');

-- An index that lacks what the query tests is named even where collected keys stand in.
SELECT why(:'join' || $$ WHERE name > 'shop 8'$$);
SELECT why(:'join' || $$ WHERE name > 'shop 8' AND open AND region >= 0$$);
SELECT why(:'join' || $$ WHERE lower(kind) = 'k1'$$);
SELECT why(:'join' || $$ WHERE kind LIKE '%1'$$);
SELECT why(:'join' || $$ WHERE name LIKE '%11'$$);

-- A column is not asked for if it would not help.
SELECT why(:'join' || $$ WHERE name <> 'shop 8'$$);

-- Settings.
SET ccf.runtime_filters = off;
SELECT why(:'join' || $$ WHERE name > 'shop 8'$$);
SET ccf.runtime_filters = indexed;
SET ccf.pushdown = off;
SELECT why(:'join');
SELECT why('SELECT FROM shop');
SET ccf.pushdown = auto;
BEGIN ISOLATION LEVEL SERIALIZABLE;
SELECT why(:'join' || ' WHERE region = 3');
COMMIT;

-- The kind of join.
SELECT why('SELECT n, id FROM sale LEFT JOIN shop ON id = shop_id AND region = 3');
SELECT why('SELECT n FROM sale WHERE NOT EXISTS (SELECT FROM shop WHERE id = shop_id AND region = 3)');
SELECT why('SELECT n, id FROM sale FULL JOIN shop ON id = shop_id');
SELECT why('SELECT n FROM sale WHERE shop_id NOT IN (SELECT id FROM shop WHERE region = 3)');
SELECT why('SELECT n FROM sale JOIN shop ON id > shop_id WHERE id = 7 OR id = 8');
SELECT why('SELECT n FROM sale, shop WHERE id = 7');
SELECT why('SELECT n FROM sale JOIN shop ON id = shop_id WHERE id = 7');
SELECT why('SELECT n FROM sale JOIN shop ON id = shop_id + (random() * 0)::int WHERE region = 3');
SELECT why('SELECT n FROM sale JOIN shop ON id::money = shop_id::money WHERE region = 3');
SELECT why('SELECT n FROM sale JOIN shop ON id = 2000 / shop_id WHERE region = 3');
SELECT why('SELECT a.n FROM sale a JOIN sale b ON a.n = b.n, (SELECT FROM shop LIMIT 1) s');
SELECT why('SELECT n FROM shop, LATERAL (SELECT max(n) n FROM sale WHERE shop_id = id) s WHERE region = 3');

-- Subqueries.  A filter does go into the first.
\set outer ' s JOIN shop ON id = shop_id WHERE region = 3'
SELECT why('SELECT * FROM (SELECT shop_id, sum(amount) FROM sale GROUP BY 1)' || :'outer');
SELECT why('SELECT * FROM (SELECT max(shop_id) AS shop_id FROM sale GROUP BY n)' || :'outer');
SELECT why('SELECT * FROM (SELECT shop_id FROM sale LIMIT 29000)' || :'outer');
SELECT why('SELECT * FROM (SELECT shop_id, random() FROM sale)' || :'outer');
SELECT why('WITH kept AS MATERIALIZED (SELECT * FROM sale) SELECT * FROM kept' || :'outer');
SELECT why('SELECT * FROM (SELECT * FROM generate_series(1, 100000) shop_id)' || :'outer');

-- Keys that cannot be collected.
SET enable_hashjoin = off;
SET enable_mergejoin = off;
CREATE INDEX shop_id ON shop (id);
SELECT why(:'join' || ' WHERE 100 / length(name) = 12');
RESET enable_hashjoin;
RESET enable_mergejoin;
DROP INDEX shop_id;

-- The source's indexes.
SET ccf.runtime_filters = off;
SELECT why('SELECT n FROM sale JOIN shop ON region = amount WHERE open');
ALTER TABLE shop ENABLE ROW LEVEL SECURITY;
CREATE POLICY open_shops ON shop USING (open);
SET ROLE pg_read_all_data;
SELECT why(:'join' || ' WHERE region = 3');
RESET ROLE;
SELECT why('SELECT n FROM sale JOIN shop ON id::oid = shop_id::oid WHERE region = 3');
DROP INDEX shop_ccf;
CREATE INDEX shop_pair ON shop USING ccf (id, region) WITH (key_columns = 2);
CREATE INDEX shop_partial ON shop USING ccf (id) WHERE region = 2;
CREATE INDEX shop_invalid ON shop USING ccf (id);
UPDATE pg_index SET indisvalid = false WHERE indexrelid = 'shop_invalid'::regclass;
SELECT why(:'join' || ' WHERE open');
SET ccf.pushdown = always;
SELECT why('SELECT FROM shop WHERE id = 5');
SET ccf.pushdown = auto;
DROP INDEX shop_pair, shop_partial, shop_invalid;
SET ccf.runtime_filters = indexed;
SELECT why(:'join' || ' WHERE open');

-- Partitions with one reason share a notice.
CREATE TABLE parted (LIKE sale) PARTITION BY RANGE (n);
CREATE TABLE parted_1 PARTITION OF parted FOR VALUES FROM (1) TO (10001);
CREATE TABLE parted_2 PARTITION OF parted FOR VALUES FROM (10001) TO (20001);
CREATE TABLE parted_3 PARTITION OF parted FOR VALUES FROM (20001) TO (30001);
INSERT INTO parted SELECT * FROM sale;
ANALYZE parted;
SELECT why('SELECT n, id FROM parted LEFT JOIN shop ON id = shop_id');

-- Each partition of a source needs the index.
SET ccf.runtime_filters = off;
\set by_parts 'SELECT FROM sale JOIN parted p ON p.shop_id = sale.shop_id WHERE p.amount = 1 AND p.n < 20001'
CREATE INDEX parted_2_ccf ON parted_2 USING ccf (shop_id, amount);
SELECT why(:'by_parts');
DROP INDEX parted_2_ccf;
CREATE INDEX parted_1_ccf ON parted_1 USING ccf (shop_id, amount);
SELECT why(:'by_parts');

-- A scan that a nested loop drives.
CREATE INDEX ON sale (shop_id);
SET ccf.pushdown = always;
SET enable_hashjoin = off;
SET enable_mergejoin = off;
SELECT why(:'join' || ' WHERE name = ''shop 1''');

DROP SCHEMA planner CASCADE;
