-- A table joined to a source's predicate column filters the source's keys.
\getenv source PG_ABS_SRCDIR
\i :source/test/lib/planner.sql

CREATE TABLE region AS SELECT i AS id, 'r' || i AS name FROM generate_series(0, 3) i;
CREATE TABLE nation AS
SELECT 'n' || i AS code, i % 4 AS region_id, i % 5 AS size FROM generate_series(0, 19) i;
CREATE TABLE customer AS
SELECT i AS id, 'n' || nullif(i % 22, 21) AS nation_code FROM generate_series(1, 220) i;
CREATE TABLE sale AS SELECT i AS n, i % 220 + 1 AS customer_id FROM generate_series(1, 440) i;
CREATE INDEX region_ccf ON region USING ccf (id, name);
CREATE INDEX nation_ccf ON nation USING ccf (code, region_id, size);
CREATE INDEX customer_ccf ON customer USING ccf (id, nation_code);
ANALYZE region, nation, customer, sale;

\set sales 'SELECT n FROM sale JOIN customer c ON c.id = customer_id'
SELECT verify(:'sales' || ' JOIN nation ON code = nation_code WHERE size = 1');
SELECT verify(:'sales' || $$ JOIN nation ON code = nation_code
	JOIN region r ON r.id = region_id WHERE name = 'r2'$$);

-- A customer is kept without a nation.
SELECT verify(:'sales' || ' LEFT JOIN nation ON code = nation_code AND size = 1');
SELECT verify(:'sales' || ' WHERE NOT EXISTS (SELECT FROM nation WHERE code = nation_code AND size = 1)');

-- Values that no dictionary holds yet.
INSERT INTO nation VALUES ('new', 2, 1), ('n20', 2, 1);
INSERT INTO customer VALUES (500, 'new');
INSERT INTO sale VALUES (500, 500);
SELECT verify(:'sales' || ' JOIN nation ON code = nation_code WHERE size = 1');

DROP SCHEMA planner CASCADE;
