-- A filtered scan against look-ups in a B-tree, under "auto".
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql

SET ccf.pushdown = auto;
SET default_statistics_target = 1000;
CREATE TABLE orders WITH (autovacuum_enabled = off) AS
SELECT i AS id, i * 37 % 2000 AS day FROM generate_series(1, 50000) i;
CREATE TABLE item WITH (autovacuum_enabled = off) AS
SELECT 1 + i * 4099 % 50000 AS order_id, i AS price FROM generate_series(1, 200000) i;
CREATE INDEX orders_ccf ON orders USING ccf (id, day);
CREATE INDEX item_order ON item (order_id);
ANALYZE orders, item;
\set join 'SELECT price FROM item JOIN orders ON id = order_id WHERE day < '

-- A few look-ups stay, though at stock costs the filtered scan would seem cheaper.
SELECT verify(:'join' || 6);
SELECT has_node(:'join' || 6, 'Nested Loop');

-- Many give way to it.
SELECT verify(:'join' || 64);
SELECT has_node(:'join' || 64, 'Nested Loop');

-- So do the few, if there is no B-tree.
DROP INDEX item_order;
SELECT verify(:'join' || 6);

-- No plan counts on a filter that waits for a subquery: here no row would ever get to run it.
CREATE TABLE region WITH (autovacuum_enabled = off) AS SELECT i AS id, i % 100 AS zone FROM generate_series(1, 4000) i;
CREATE TABLE event WITH (autovacuum_enabled = off) AS
SELECT 1 + i / 50 AS region_id, 'sale' AS kind FROM generate_series(0, 199999) i;
CREATE TABLE chosen AS SELECT 7 AS zone;
CREATE UNIQUE INDEX ON region (id);
CREATE INDEX region_ccf ON region USING ccf (id, zone);
CREATE INDEX ON event (region_id);
CREATE INDEX event_ccf ON event USING ccf (region_id);
ANALYZE region, event, chosen;
\set rare 'SELECT id FROM event JOIN region ON id = region_id WHERE kind ILIKE ''%refund%'' AND zone = (TABLE chosen)'
SELECT verify(:'rare');
SELECT sum((node->>'Rows Removed by Filter')::float8 * (node->>'Actual Loops')::int)
FROM plan_nodes(:'rare') node WHERE node->>'Relation Name' = 'event';

DROP SCHEMA planner CASCADE;
