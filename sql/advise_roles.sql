-- ccf_advise: privileges and row-level security
CREATE SCHEMA advise_roles;
SET search_path = advise_roles, public;
SET max_parallel_workers_per_gather = 0;
CREATE TABLE product AS SELECT i AS id, i % 2 AS tenant, i / 2 % 20 AS color FROM generate_series(1, 1000) i;
CREATE TABLE sale AS SELECT 1 + i * 617 % 1000 AS product_id FROM generate_series(0, 29999) i;
CREATE VIEW red AS SELECT id FROM product WHERE color = 3;
ANALYZE product, sale;
CREATE ROLE regress_ccf_advised;
GRANT USAGE ON SCHEMA advise_roles TO regress_ccf_advised;
GRANT SELECT ON sale, red TO regress_ccf_advised;
\set query 'SELECT count(*) FROM sale JOIN product ON id = product_id WHERE color = 3'
\set viewed 'SELECT count(*) FROM sale JOIN red ON id = product_id'

-- Only queries that the caller may run count, and only columns that the caller may read.
SET ROLE regress_ccf_advised;
SELECT ddl, reason FROM ccf_advise(ARRAY[:'query', :'viewed']);
RESET ROLE;
GRANT SELECT (id, color) ON product TO regress_ccf_advised;
SET ROLE regress_ccf_advised;
SELECT ddl, reason FROM ccf_advise(ARRAY[:'query', :'viewed']);
RESET ROLE;

-- A policy needs its setting.
GRANT SELECT ON product TO regress_ccf_advised;
ALTER TABLE product ENABLE ROW LEVEL SECURITY;
CREATE POLICY tenant ON product USING (tenant = current_setting('app.tenant')::integer);
SET ROLE regress_ccf_advised;
SELECT ddl, reason FROM ccf_advise(ARRAY[:'query']);

-- Where collected keys do as well, no index is opened to the role.
SET app.tenant = 1;
SELECT ddl, reason FROM ccf_advise(ARRAY[:'query']);

-- Otherwise it is, with the policy's column.  The hidden rows are not read for that.
SET ccf.runtime_filters = off;
BEGIN;
SELECT pg_stat_get_xact_blocks_fetched('product'::regclass) AS before \gset
SELECT ddl, reason FROM ccf_advise(ARRAY[:'query']);
SELECT pg_stat_get_xact_blocks_fetched('product'::regclass) - :before AS pages_read;
COMMIT;

-- An index that lacks only the option is altered, and then used.
RESET ROLE;
CREATE INDEX product_ccf ON product USING ccf (id, tenant, color);
SET ROLE regress_ccf_advised;
SELECT ddl FROM ccf_advise(ARRAY[:'query']) \gset
RESET ROLE;
\echo :ddl
:ddl
SET ROLE regress_ccf_advised;
EXPLAIN (COSTS OFF) :query;
SELECT ddl, reason FROM ccf_advise(ARRAY[:'query']);
RESET ROLE;

SET client_min_messages = warning;
DROP SCHEMA advise_roles CASCADE;
DROP ROLE regress_ccf_advised;
