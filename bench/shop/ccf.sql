-- For each table that the reports restrict: the join key, the policy's column, and the restricted
-- columns.  A timestamp is left out where a key has many rows; events are pruned by theirs.

CREATE INDEX customers_ccf ON customers USING ccf (id, tenant_id, segment, country, accepts_marketing, deleted_at)
	WITH (filter_under_rls = on);
CREATE INDEX products_ccf ON products USING ccf (tenant_id, id, brand, category_id, status, deleted_at)
	WITH (key_columns = 2, filter_under_rls = on);
CREATE INDEX orders_ccf ON orders USING ccf (id, tenant_id, status, channel, coupon_code, created_at, deleted_at)
	WITH (filter_under_rls = on);
CREATE INDEX orders_customer_ccf ON orders USING ccf (customer_id, tenant_id, status, created_at, deleted_at)
	WITH (filter_under_rls = on);
CREATE INDEX payments_ccf ON payments USING ccf (order_id, tenant_id, status, method, created_at)
	WITH (filter_under_rls = on);
CREATE INDEX reviews_ccf ON reviews USING ccf (tenant_id, product_id, rating, created_at, deleted_at)
	WITH (key_columns = 2, filter_under_rls = on);
CREATE INDEX tickets_ccf ON tickets USING ccf (customer_id, tenant_id, status, priority, deleted_at)
	WITH (filter_under_rls = on);
CREATE INDEX events_ccf ON events USING ccf (customer_id, tenant_id, kind)
	WITH (filter_under_rls = on);
