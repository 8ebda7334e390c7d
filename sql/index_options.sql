-- The options of an index and of its columns, and the definitions that are refused.
CREATE TABLE opt AS
	SELECT i AS id, i % 5 AS few, i AS many, point(i, i) AS place, i::text::xid AS unordered
	FROM generate_series(1, 20000) i;

-- Builds an index, inserts more rows, checks it, and takes it all back.
CREATE FUNCTION try_index(definition text, OUT variant text, OUT encodings text[],
						  OUT pages bigint, OUT fpr float8, OUT checked bigint)
LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE 'CREATE INDEX opt_ccf ON opt USING ccf ' || definition;
	SELECT s.variant, s.encodings, s.bytes / 8192, s.estimated_fpr
		INTO variant, encodings, pages, fpr FROM ccf_stats('opt_ccf') s;
	INSERT INTO opt SELECT i % 900 + 19500, i % 7, -i FROM generate_series(1, 5000) i;
	checked := ccf_check('opt_ccf');
	RAISE SQLSTATE 'CC000';
EXCEPTION WHEN SQLSTATE 'CC000' THEN
	RETURN;
END $$;

SELECT definition, variant, encodings, checked
FROM (VALUES
	('(id)'),
	('(id, few, many)'),
	('(id, few, many) WITH (variant = mixed)'),
	('(id, few, many) WITH (variant = bloom, bloom_bits = 64, bloom_hashes = 8)'),
	('(few, many) WITH (variant = plain)'),
	('(id, few, many) WITH (key_columns = 2)'),
	('(id, few, many) WITH (key_columns = 3)'),
	('(id, few, many) WITH (key_bits = 4, attr_bits = 2)'),
	('(id, few, many) WITH (key_bits = 16, attr_bits = 16)'),
	('(id, many) WITH (bucket_size = 2)'),
	('(id, many) WITH (bucket_size = 16, max_dupes = 16, max_chain = 1)'),
	('(few, many) WITH (max_dupes = 1, max_chain = 512)'),
	('(id, few ccf_ops (encoding = hash), many ccf_ops (bits = 4))'),
	('(id, many ccf_ops (encoding = dictionary, bits = 10))'),
	('(id, few ccf_ops (encoding = bins), many ccf_ops (encoding = dyadic))'),
	('(id, unordered)')
) d (definition), try_index(definition);

-- Each bit of a fingerprint takes room, and halves the false positives.
SELECT narrow.pages < wide.pages AS smaller,
	narrow.fpr / wide.fpr BETWEEN 200 AND 320 AS less_accurate
FROM try_index('(id) WITH (key_bits = 8)') narrow, try_index('(id) WITH (key_bits = 16)') wide;

-- As many columns as an index can have
SELECT checked FROM try_index(
	(SELECT '(id' || string_agg(format(', (many + %s)', i), '') FROM generate_series(1, 31) i) ||
	') WITH (key_bits = 16, attr_bits = 16, bucket_size = 16)');

CREATE INDEX ON opt USING ccf (id) WITH (variant = counting);
CREATE INDEX ON opt USING ccf (id) WITH (key_bits = 17);
CREATE INDEX ON opt USING ccf (id) WITH (attr_bits = 1);
CREATE INDEX ON opt USING ccf (id) WITH (bloom_bits = 65);
CREATE INDEX ON opt USING ccf (id) WITH (bloom_hashes = 0);
CREATE INDEX ON opt USING ccf (id) WITH (bucket_size = 1);
CREATE INDEX ON opt USING ccf (id) WITH (max_dupes = 0);
CREATE INDEX ON opt USING ccf (id) WITH (bucket_size = 4, max_dupes = 5);
CREATE INDEX ON opt USING ccf (id) WITH (max_chain = 513);
CREATE INDEX ON opt USING ccf (id, few) WITH (key_columns = 3);
CREATE INDEX ON opt USING ccf (id) WITH (fillfactor = 50);
CREATE INDEX ON opt USING ccf (id, few ccf_ops (encoding = huffman));
CREATE INDEX ON opt USING ccf (id, few ccf_ops (bits = 17));
CREATE INDEX ON opt USING ccf (id ccf_ops (bits = 4), few);
CREATE INDEX ON opt USING ccf (id, unordered ccf_ops (encoding = bins));
CREATE INDEX ON opt USING ccf (place);
CREATE INDEX ON opt USING ccf (id, place);
CREATE UNIQUE INDEX ON opt USING ccf (id);
CREATE INDEX ON opt USING ccf (id) INCLUDE (few);

-- New options wait for REINDEX.
CREATE INDEX opt_ccf ON opt USING ccf (id, few);
ALTER INDEX opt_ccf SET (variant = bloom, key_bits = 8);
INSERT INTO opt VALUES (-1, 1);
SELECT FROM ccf_compact('opt_ccf');
SELECT variant, ccf_check('opt_ccf') FROM ccf_stats('opt_ccf');
REINDEX INDEX opt_ccf;
SELECT variant, ccf_check('opt_ccf') FROM ccf_stats('opt_ccf');
CLUSTER opt USING opt_ccf;

-- Those that no build would take are refused, or the table could not be truncated or restored.
CREATE INDEX wide_ccf ON opt USING ccf (id, few, many ccf_ops (bits = 4));
ALTER INDEX wide_ccf SET (key_columns = 4);
ALTER TABLE wide_ccf SET (key_columns = 3);
ALTER INDEX wide_ccf SET (key_columns = 2);
ALTER INDEX wide_ccf RENAME TO wider_ccf;
SELECT pg_get_indexdef('wider_ccf'::regclass);
TRUNCATE opt;
ALTER INDEX wider_ccf RESET (key_columns);

-- Operator classes
CREATE OPERATOR CLASS with_operator FOR TYPE int USING ccf AS
	OPERATOR 1 =, FUNCTION 1 ccf_column_options(internal);
CREATE OPERATOR CLASS without_options FOR TYPE int USING ccf AS STORAGE int;
SELECT opcname, amvalidate(oid) FROM (
	SELECT c.oid, opcname FROM pg_opclass c JOIN pg_am a ON a.oid = opcmethod
	WHERE amname = 'ccf' ORDER BY 2) classes;
DROP OPERATOR FAMILY with_operator USING ccf;
DROP OPERATOR FAMILY without_options USING ccf;

DROP TABLE opt;
DROP FUNCTION try_index;
