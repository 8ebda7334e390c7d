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

DROP SCHEMA planner CASCADE;
