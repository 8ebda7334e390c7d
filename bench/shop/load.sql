-- Run with psql, after schema.sql.  The data is synthetic: SCALE (1 is 6 M rows) and SEED in the
-- environment choose it.  Its dates end at the time of loading.
--
-- Tenant 1 has 30% of the rows.  The other 199 follow Zipf's law: tenant 2 has 6%, and tenant 40 has 0.4%.

\set scale 1
\set seed 1
\getenv scale SCALE
\getenv seed SEED
SELECT now() AS loaded, (200000 * :scale)::int AS customers, (60000 * :scale)::int AS products,
	(800000 * :scale)::int AS orders, (200000 * :scale)::int AS reviews,
	(100000 * :scale)::int AS tickets, (2000000 * :scale)::int AS events
\gset

SET jit = off;
SET work_mem = '128MB';
SET maintenance_work_mem = '256MB';

-- Uniform in [0, 1).  Unlike random(), a hash does not depend on the order in which a plan asks.
CREATE FUNCTION pg_temp.draw(n bigint, stream int) RETURNS float8
	RETURN (hashint8extended(n, 1000 * :seed::bigint + stream) & 4294967295)::float8 / 4294967296;

-- bounds has the cumulative share of each choice but the last.
CREATE FUNCTION pg_temp.pick(u float8, choices text[], bounds float8[]) RETURNS text
	RETURN choices[1 + width_bucket(u, bounds)];

CREATE FUNCTION pg_temp.tenant(u float8) RETURNS int
	RETURN CASE WHEN u < 0.3 THEN 1 ELSE floor(2 * 100.5::float8 ^ ((u - 0.3) / 0.7)) END;

-- A tenant's part of a table's rows.
CREATE FUNCTION pg_temp.size(tenant int, total int) RETURNS int
	RETURN ceil(total * CASE WHEN tenant = 1 THEN 0.3
		ELSE 0.7 * ln(1 + 1 / tenant::float8) / ln(100.5::float8) END);

CREATE FUNCTION pg_temp.ago(days float8) RETURNS timestamptz
	RETURN :'loaded'::timestamptz - days * interval '24 hours';

CREATE FUNCTION pg_temp.customer_id(tenant int, n int) RETURNS uuid
	RETURN md5(int8send(tenant * 4294967296 + n))::uuid;

-- Customers sign up, and products are added, evenly over three years.  These pick one that existed
-- so many days ago, and favour the older ones.
CREATE FUNCTION pg_temp.some_customer(tenant int, days float8, u float8) RETURNS uuid
	RETURN pg_temp.customer_id(tenant,
		1 + floor(pg_temp.size(tenant, :customers) * (1 - days / 1095) * u ^ 1.5)::int);
CREATE FUNCTION pg_temp.some_product(tenant int, days float8, u float8) RETURNS int
	RETURN 1 + floor(pg_temp.size(tenant, :products) * (1 - days / 1095) * u ^ 2);

CREATE FUNCTION pg_temp.price(tenant int, product int) RETURNS numeric
	RETURN floor(3 * 100 ^ pg_temp.draw(tenant * 10000000::bigint + product, 0))::int + 0.99;

-- Rows in the order of their arrival over the past days, each with a tenant.
CREATE FUNCTION pg_temp.arrivals(total int, span int, stream int)
	RETURNS TABLE (n int, tenant int, days float8) LANGUAGE sql STABLE
	AS 'SELECT n, pg_temp.tenant(pg_temp.draw(n, stream)), span * (1 - n::float8 / total)
		FROM generate_series(1, total) n OFFSET 0';

-- Rows that are numbered in each tenant.  r is unique among all tenants.
CREATE FUNCTION pg_temp.numbered(total int)
	RETURNS TABLE (n int, tenant int, days float8, r bigint) LANGUAGE sql STABLE
	AS 'SELECT n, t, 1095 * (1 - (n - 1)::float8 / pg_temp.size(t, total)), t * 10000000::bigint + n
		FROM generate_series(1, 200) t, generate_series(1, pg_temp.size(t, total)) n ORDER BY 3 DESC, 2';

INSERT INTO tenants SELECT id, 'Shop ' || id FROM generate_series(1, 200) id;

INSERT INTO customers
SELECT pg_temp.customer_id(tenant, n), tenant, 'customer' || n || '@example.com', 'Customer ' || n,
	pg_temp.pick(pg_temp.draw(r, 11), '{US, GB, DE, FR, CA, AU, NL, ES, IT, SE, JP, NZ}',
		'{0.4, 0.54, 0.66, 0.74, 0.81, 0.86, 0.9, 0.93, 0.96, 0.98, 0.99}'),
	pg_temp.pick(pg_temp.draw(r, 12), '{retail, member, wholesale, vip}', '{0.75, 0.95, 0.98}'),
	pg_temp.draw(r, 13) < 0.4, pg_temp.ago(days),
	CASE WHEN pg_temp.draw(r, 14) < 0.04 THEN pg_temp.ago(days * pg_temp.draw(r, 15)) END
FROM pg_temp.numbered(:customers);

INSERT INTO categories
SELECT tenant, id, 'Category ' || id FROM generate_series(1, 30) id, generate_series(1, 200) tenant
ORDER BY id, tenant;

INSERT INTO products
SELECT tenant, n, 1 + floor(30 * pg_temp.draw(r, 21) ^ 2), 'Product ' || n,
	'Brand ' || 1 + floor(80 * pg_temp.draw(r, 22) ^ 2),
	pg_temp.pick(pg_temp.draw(r, 23), '{active, out_of_stock, discontinued}', '{0.85, 0.92}'),
	pg_temp.price(tenant, n), pg_temp.ago(days),
	CASE WHEN pg_temp.draw(r, 24) < 0.05 THEN pg_temp.ago(days * pg_temp.draw(r, 25)) END
FROM pg_temp.numbered(:products);

-- One to four items an order.
INSERT INTO order_items
SELECT id, tenant, n, product, 1 + floor(4 * pg_temp.draw(id, 33) ^ 4), pg_temp.price(tenant, product)
FROM (SELECT id, tenant, n, pg_temp.some_product(tenant, days, pg_temp.draw(id, 32)) AS product
	FROM (SELECT *, generate_series(4 * n, 4 * n + floor(4 * pg_temp.draw(n, 31))::int) AS id
		FROM pg_temp.arrivals(:orders, 730, 30)) i OFFSET 0) p;

INSERT INTO orders
SELECT n, tenant, 1000 + row_number() OVER (PARTITION BY tenant ORDER BY n),
	pg_temp.some_customer(tenant, days, pg_temp.draw(n, 34)),
	CASE WHEN days < 7
		THEN pg_temp.pick(pg_temp.draw(n, 35), '{pending, paid, shipped, cancelled}', '{0.15, 0.5, 0.95}')
		ELSE pg_temp.pick(pg_temp.draw(n, 35), '{delivered, cancelled, refunded, disputed}', '{0.92, 0.97, 0.997}')
	END,
	pg_temp.pick(pg_temp.draw(n, 36), '{web, app, marketplace, pos, phone}', '{0.55, 0.85, 0.94, 0.99}'),
	pg_temp.pick(pg_temp.draw(n, 37), '{NULL, WELCOME10, FREESHIP, LOYAL15, FRIEND20, PODCAST}',
		'{0.85, 0.91, 0.96, 0.98, 0.995}'),
	total, pg_temp.ago(days),
	CASE WHEN pg_temp.draw(n, 38) < 0.01 THEN pg_temp.ago(days * pg_temp.draw(n, 39)) END
FROM pg_temp.arrivals(:orders, 730, 30)
	JOIN (SELECT order_id, sum(quantity * unit_price) AS total FROM order_items GROUP BY 1) t ON order_id = n
ORDER BY n;

-- One order in 25 has a failed attempt before its payment.
INSERT INTO payments
SELECT 2 * id + attempt, tenant_id, id,
	pg_temp.pick(pg_temp.draw(id, 41), '{card, paypal, wallet, transfer, invoice}', '{0.65, 0.83, 0.93, 0.98}'),
	CASE WHEN attempt = 0 THEN 'failed' WHEN status = 'cancelled' THEN 'voided'
		WHEN status IN ('pending', 'refunded', 'disputed') THEN status ELSE 'captured' END,
	total, created_at
FROM (SELECT *, generate_series((pg_temp.draw(id, 42) >= 0.04)::int, 1) AS attempt FROM orders) o
ORDER BY 1;

INSERT INTO reviews
SELECT n, tenant, pg_temp.some_product(tenant, days, pg_temp.draw(n, 51)),
	pg_temp.some_customer(tenant, days, pg_temp.draw(n, 52)),
	1 + width_bucket(pg_temp.draw(n, 53), '{0.06, 0.11, 0.21, 0.46}'::float8[]), pg_temp.ago(days),
	CASE WHEN pg_temp.draw(n, 54) < 0.03 THEN pg_temp.ago(days * pg_temp.draw(n, 55)) END
FROM pg_temp.arrivals(:reviews, 730, 50);

-- The older a ticket, the likelier that it is closed.
INSERT INTO tickets
SELECT n, tenant, pg_temp.some_customer(tenant, days, pg_temp.draw(n, 61)), 'Question ' || n,
	CASE WHEN pg_temp.draw(n, 62) > 0.005 + exp(-days / 14) THEN 'closed'
		ELSE pg_temp.pick(pg_temp.draw(n, 63), '{open, waiting}', '{0.6}') END,
	pg_temp.pick(pg_temp.draw(n, 64), '{low, normal, high, urgent}', '{0.2, 0.85, 0.97}'), pg_temp.ago(days),
	CASE WHEN pg_temp.draw(n, 65) < 0.02 THEN pg_temp.ago(days * pg_temp.draw(n, 66)) END
FROM pg_temp.arrivals(:tickets, 730, 60);

INSERT INTO events
SELECT n, tenant, pg_temp.some_customer(tenant, days, pg_temp.draw(n, 71)),
	CASE WHEN pg_temp.draw(n, 72) < 0.67 THEN pg_temp.some_product(tenant, days, pg_temp.draw(n, 73)) END,
	pg_temp.pick(pg_temp.draw(n, 72),
		'{product_viewed, cart_added, searched, signed_in, checkout_started, campaign_clicked, password_reset,
			unsubscribed, card_declined}',
		'{0.55, 0.67, 0.81, 0.92, 0.97, 0.99, 0.995, 0.998}'),
	pg_temp.ago(days)
FROM pg_temp.arrivals(:events, 360, 70);

ALTER TABLE tenants ADD PRIMARY KEY (id);
ALTER TABLE customers ADD PRIMARY KEY (id), ADD UNIQUE (tenant_id, email);
ALTER TABLE categories ADD PRIMARY KEY (tenant_id, id);
ALTER TABLE products ADD PRIMARY KEY (tenant_id, id);
ALTER TABLE orders ADD PRIMARY KEY (id), ADD UNIQUE (tenant_id, number);
ALTER TABLE order_items ADD PRIMARY KEY (id);
ALTER TABLE payments ADD PRIMARY KEY (id);
ALTER TABLE reviews ADD PRIMARY KEY (id);
ALTER TABLE tickets ADD PRIMARY KEY (id);
ALTER TABLE events ADD PRIMARY KEY (id, created_at);

-- Every foreign key leads a B-tree.
CREATE INDEX ON products (tenant_id, category_id);
CREATE INDEX ON orders (customer_id);
CREATE INDEX ON order_items (order_id);
CREATE INDEX ON order_items (tenant_id, product_id);
CREATE INDEX ON payments (tenant_id);
CREATE INDEX ON payments (order_id);
CREATE INDEX ON reviews (tenant_id, product_id);
CREATE INDEX ON reviews (customer_id);
CREATE INDEX ON tickets (tenant_id);
CREATE INDEX ON tickets (customer_id);
CREATE INDEX ON events (tenant_id, product_id);
CREATE INDEX ON events (customer_id);

-- The list pages have theirs.
CREATE INDEX ON customers (tenant_id, created_at);
CREATE INDEX ON orders (tenant_id, created_at);

VACUUM (FREEZE, ANALYZE);

ALTER TABLE customers ADD FOREIGN KEY (tenant_id) REFERENCES tenants;
ALTER TABLE categories ADD FOREIGN KEY (tenant_id) REFERENCES tenants;
ALTER TABLE products ADD FOREIGN KEY (tenant_id, category_id) REFERENCES categories;
ALTER TABLE orders ADD FOREIGN KEY (tenant_id) REFERENCES tenants, ADD FOREIGN KEY (customer_id) REFERENCES customers;
ALTER TABLE order_items ADD FOREIGN KEY (order_id) REFERENCES orders,
	ADD FOREIGN KEY (tenant_id, product_id) REFERENCES products;
ALTER TABLE payments ADD FOREIGN KEY (tenant_id) REFERENCES tenants, ADD FOREIGN KEY (order_id) REFERENCES orders;
ALTER TABLE reviews ADD FOREIGN KEY (customer_id) REFERENCES customers,
	ADD FOREIGN KEY (tenant_id, product_id) REFERENCES products;
ALTER TABLE tickets ADD FOREIGN KEY (tenant_id) REFERENCES tenants, ADD FOREIGN KEY (customer_id) REFERENCES customers;
ALTER TABLE events ADD FOREIGN KEY (customer_id) REFERENCES customers,
	ADD FOREIGN KEY (tenant_id, product_id) REFERENCES products;
