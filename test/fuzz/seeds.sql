-- Values for the fuzzers to start from: every kind of part, variant and codec.
CREATE EXTENSION ccf;
CREATE TYPE mood AS ENUM ('sad', 'happy');
CREATE TABLE t AS
SELECT i % 40 AS k, i AS a, 'w' || i % 7 AS b, ARRAY[i % 3] AS c, (enum_range(NULL::mood))[1 + i % 2] AS d
FROM generate_series(1, 400) i;

CREATE INDEX chained ON t USING ccf (k, a, b) WITH (attr_bits = 4);
CREATE INDEX mixed ON t USING ccf (k, a ccf_ops (encoding = dyadic), c) WITH (variant = mixed, attr_bits = 4);
CREATE INDEX bloom ON t USING ccf (k, b ccf_ops (encoding = bins), d) WITH (variant = bloom);
CREATE INDEX plain ON t USING ccf (k, a ccf_ops (encoding = hash)) WITH (variant = plain);
CREATE INDEX namesakes ON t USING ccf (k, (a::numeric(4, 1)), (b::varchar(1)));

CREATE TABLE seeds AS
SELECT ccf_export(index) AS seed FROM unnest('{chained,mixed,bloom,plain}'::regclass[]) index
UNION ALL SELECT ccf_filter('chained', '{"b": "w1"}')
UNION ALL SELECT ccf_export('namesakes')
UNION ALL SELECT ccf_agg(ROW(k, a::regtype)) FROM t WHERE a < 20
UNION ALL SELECT ccf_agg(k) FROM t
UNION ALL SELECT ccf_agg(t) FROM t WHERE a < 20
UNION ALL SELECT ccf_agg(t) FROM t WHERE k < 2;
