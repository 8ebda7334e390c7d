\echo Use "CREATE EXTENSION ccf" to load this file. \quit

-- The index

CREATE FUNCTION ccf_handler(internal) RETURNS index_am_handler
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
COMMENT ON FUNCTION ccf_handler(internal) IS 'ccf index access method handler';

CREATE ACCESS METHOD ccf TYPE INDEX HANDLER ccf_handler;
COMMENT ON ACCESS METHOD ccf IS 'conditional cuckoo filter index access method';

CREATE FUNCTION ccf_column_options(internal) RETURNS void
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION ccf_column_options(internal) IS 'declares the options of ccf_ops';

CREATE OPERATOR CLASS ccf_ops DEFAULT FOR TYPE anyelement USING ccf AS
	FUNCTION 1 ccf_column_options(internal);
COMMENT ON OPERATOR CLASS ccf_ops USING ccf IS 'any type that has a default hash operator class';
COMMENT ON OPERATOR FAMILY ccf_ops USING ccf IS 'any type that has a default hash operator class';

-- Looking after an index.  A parallel worker cannot read a temporary one.

CREATE FUNCTION ccf_stats(index regclass,
	OUT variant text, OUT entries bigint, OUT keys bigint, OUT load_factor float8,
	OUT bytes bigint, OUT segments integer, OUT estimated_fpr float8, OUT encodings text[],
	OUT free_bytes bigint, OUT range_pages bigint, OUT compaction_due boolean)
	AS 'MODULE_PATHNAME', 'ccf_stats_index' LANGUAGE C STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION ccf_stats(regclass) IS 'size, load and accuracy of a ccf index';

CREATE FUNCTION ccf_stats(index text,
	OUT variant text, OUT entries bigint, OUT keys bigint, OUT load_factor float8,
	OUT bytes bigint, OUT segments integer, OUT estimated_fpr float8, OUT encodings text[],
	OUT free_bytes bigint, OUT range_pages bigint, OUT compaction_due boolean)
	AS 'MODULE_PATHNAME', 'ccf_stats_named' LANGUAGE C STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION ccf_stats(text) IS 'size, load and accuracy of the ccf index with this name';

CREATE FUNCTION ccf_stats_if_readable(index regclass,
	OUT variant text, OUT entries bigint, OUT keys bigint, OUT load_factor float8,
	OUT bytes bigint, OUT segments integer, OUT estimated_fpr float8, OUT encodings text[],
	OUT free_bytes bigint, OUT range_pages bigint, OUT compaction_due boolean)
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION ccf_stats_if_readable(regclass)
	IS 'like ccf_stats, but NULL for an index that the caller cannot read';

CREATE VIEW ccf_indexes AS
	SELECT c.oid::regclass AS index, i.indrelid::regclass AS "table", i.indisvalid AS valid,
		s.variant, s.bytes, s.entries, s.segments, s.load_factor, s.estimated_fpr,
		s.compaction_due
	FROM pg_catalog.pg_class c
		JOIN pg_catalog.pg_am a ON a.oid = c.relam
		JOIN pg_catalog.pg_index i ON i.indexrelid = c.oid,
		LATERAL ccf_stats_if_readable(CASE WHEN a.amname = 'ccf' THEN c.oid END) s
	WHERE a.amname = 'ccf' AND c.relkind = 'i';
COMMENT ON VIEW ccf_indexes IS 'each ccf index, with its figures if the caller may read it';
GRANT SELECT ON ccf_indexes TO PUBLIC;

CREATE FUNCTION ccf_check(index regclass) RETURNS bigint
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
COMMENT ON FUNCTION ccf_check(regclass)
	IS 'verifies the pages of a ccf index and that it finds every row; returns the number of rows';

CREATE FUNCTION ccf_compact(index regclass) RETURNS void
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
COMMENT ON FUNCTION ccf_compact(regclass)
	IS 'rebuilds a ccf index from its table without blocking readers or writers';
