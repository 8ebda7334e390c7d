-- A shop that serves many tenants from one set of tables.  load.sql adds the keys and B-trees.

CREATE TABLE tenants (id int NOT NULL, name text NOT NULL);

CREATE TABLE customers (
	id uuid NOT NULL,
	tenant_id int NOT NULL,
	email varchar(254) NOT NULL,
	name varchar(100) NOT NULL,
	country varchar(2) NOT NULL,
	segment varchar(20) NOT NULL,
	accepts_marketing boolean NOT NULL,
	created_at timestamptz NOT NULL,
	deleted_at timestamptz);

-- The ids of categories and products start at 1 in each tenant.
CREATE TABLE categories (tenant_id int NOT NULL, id int NOT NULL, name varchar(100) NOT NULL);

CREATE TABLE products (
	tenant_id int NOT NULL,
	id int NOT NULL,
	category_id int NOT NULL,
	name varchar(200) NOT NULL,
	brand varchar(50) NOT NULL,
	status varchar(20) NOT NULL,
	price numeric(10, 2) NOT NULL,
	created_at timestamptz NOT NULL,
	deleted_at timestamptz);

CREATE TABLE orders (
	id bigint NOT NULL,
	tenant_id int NOT NULL,
	number int NOT NULL,
	customer_id uuid NOT NULL,
	status varchar(20) NOT NULL,
	channel varchar(20) NOT NULL,
	coupon_code varchar(20),
	total numeric(10, 2) NOT NULL,
	created_at timestamptz NOT NULL,
	deleted_at timestamptz);

CREATE TABLE order_items (
	id bigint NOT NULL,
	tenant_id int NOT NULL,
	order_id bigint NOT NULL,
	product_id int NOT NULL,
	quantity int NOT NULL,
	unit_price numeric(10, 2) NOT NULL);

CREATE TABLE payments (
	id bigint NOT NULL,
	tenant_id int NOT NULL,
	order_id bigint NOT NULL,
	method varchar(20) NOT NULL,
	status varchar(20) NOT NULL,
	amount numeric(10, 2) NOT NULL,
	created_at timestamptz NOT NULL);

CREATE TABLE reviews (
	id bigint NOT NULL,
	tenant_id int NOT NULL,
	product_id int NOT NULL,
	customer_id uuid NOT NULL,
	rating smallint NOT NULL,
	created_at timestamptz NOT NULL,
	deleted_at timestamptz);

CREATE TABLE tickets (
	id bigint NOT NULL,
	tenant_id int NOT NULL,
	customer_id uuid NOT NULL,
	subject varchar(200) NOT NULL,
	status varchar(20) NOT NULL,
	priority varchar(20) NOT NULL,
	created_at timestamptz NOT NULL,
	deleted_at timestamptz);

CREATE TABLE events (
	id bigint NOT NULL,
	tenant_id int NOT NULL,
	customer_id uuid NOT NULL,
	product_id int,
	kind varchar(30) NOT NULL,
	created_at timestamptz NOT NULL) PARTITION BY RANGE (created_at);

-- The past year, this month and the next.
SELECT format('CREATE TABLE %I PARTITION OF events FOR VALUES FROM (%L) TO (%L)',
	to_char(month, '"events_"YYYY_MM'), month, month + interval '1 month')
FROM generate_series(-12, 1) n, LATERAL (SELECT date_trunc('month', now()) + n * interval '1 month') m(month)
\gexec

-- Roles belong to the server, so another database may have made this one.
SELECT 'CREATE ROLE shop_app' WHERE to_regrole('shop_app') IS NULL \gexec

GRANT SELECT ON tenants TO shop_app;
SELECT format('GRANT SELECT, INSERT, UPDATE, DELETE ON %I TO shop_app', name),
	format('ALTER TABLE %I ENABLE ROW LEVEL SECURITY', name),
	format($$CREATE POLICY tenant ON %I USING (tenant_id = current_setting('app.tenant')::int)$$, name)
FROM unnest('{customers, categories, products, orders, order_items, payments, reviews, tickets, events}'::text[]) name
\gexec
