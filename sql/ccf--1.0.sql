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
		LATERAL ccf_stats_if_readable(CASE WHEN a.amname = 'ccf' THEN c.oid END::regclass) s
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

CREATE FUNCTION ccf_estimate("table" regclass, columns text[], options jsonb DEFAULT '{}',
	OUT entries bigint, OUT bytes bigint, OUT keys bigint)
	AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION ccf_estimate(regclass, text[], jsonb)
	IS 'predicts the size of a ccf index on these columns, with these options';

CREATE FUNCTION ccf_advise(queries text[])
	RETURNS TABLE (ddl text, estimated_bytes bigint, reason text)
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT ROWS 10;
COMMENT ON FUNCTION ccf_advise(text[])
	IS 'the ccf indexes that these queries would use, the most useful first';

-- The type.  Its bytes are next to random, so they are not worth compressing.

CREATE TYPE ccf;

CREATE FUNCTION ccf_in(cstring) RETURNS ccf
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ccf_in(cstring) IS 'I/O';

CREATE FUNCTION ccf_out(ccf) RETURNS cstring
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ccf_out(ccf) IS 'I/O';

CREATE FUNCTION ccf_recv(internal) RETURNS ccf
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ccf_recv(internal) IS 'I/O';

CREATE FUNCTION ccf_send(ccf) RETURNS bytea
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ccf_send(ccf) IS 'I/O';

CREATE TYPE ccf (
	INPUT = ccf_in, OUTPUT = ccf_out, RECEIVE = ccf_recv, SEND = ccf_send,
	STORAGE = external);
COMMENT ON TYPE ccf IS 'a self-contained conditional cuckoo filter';

CREATE FUNCTION ccf_from_bytea(bytea) RETURNS ccf
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ccf_from_bytea(bytea) IS 'checks the binary form of a ccf value';

CREATE CAST (bytea AS ccf) WITH FUNCTION ccf_from_bytea(bytea);
COMMENT ON CAST (bytea AS ccf) IS 'reads the binary form of a ccf value';

CREATE CAST (ccf AS bytea) WITHOUT FUNCTION;
COMMENT ON CAST (ccf AS bytea) IS 'gives the binary form of a ccf value';

CREATE FUNCTION ccf_stats(filter ccf,
	OUT variant text, OUT entries bigint, OUT keys bigint, OUT load_factor float8,
	OUT bytes bigint, OUT segments integer, OUT estimated_fpr float8)
	AS 'MODULE_PATHNAME', 'ccf_stats_value' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ccf_stats(ccf) IS 'size, load and accuracy of a ccf value';

-- Making values

CREATE FUNCTION ccf_filter(index regclass, preds jsonb DEFAULT '{}') RETURNS ccf
	AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL RESTRICTED COST 10000;
COMMENT ON FUNCTION ccf_filter(regclass, jsonb)
	IS 'the keys of a ccf index that may have a row that satisfies the predicates';

CREATE FUNCTION ccf_export(index regclass) RETURNS ccf
	AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL RESTRICTED COST 10000;
COMMENT ON FUNCTION ccf_export(regclass) IS 'a copy of a ccf index, predicate columns included';

CREATE FUNCTION ccf_agg_transfn(internal, anyelement) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE COST 10;
COMMENT ON FUNCTION ccf_agg_transfn(internal, anyelement) IS 'aggregate transition function';

CREATE FUNCTION ccf_agg_combinefn(internal, internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION ccf_agg_combinefn(internal, internal) IS 'aggregate combine function';

CREATE FUNCTION ccf_agg_serialfn(internal) RETURNS bytea
	AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ccf_agg_serialfn(internal) IS 'aggregate serial function';

CREATE FUNCTION ccf_agg_deserialfn(bytea, internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ccf_agg_deserialfn(bytea, internal) IS 'aggregate deserial function';

CREATE FUNCTION ccf_agg_finalfn(internal) RETURNS ccf
	AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ccf_agg_finalfn(internal) IS 'aggregate final function';

CREATE AGGREGATE ccf_agg(anyelement) (
	SFUNC = ccf_agg_transfn, STYPE = internal, SSPACE = 32768,
	FINALFUNC = ccf_agg_finalfn, FINALFUNC_MODIFY = SHAREABLE,
	COMBINEFUNC = ccf_agg_combinefn,
	SERIALFUNC = ccf_agg_serialfn, DESERIALFUNC = ccf_agg_deserialfn,
	PARALLEL = SAFE);
COMMENT ON AGGREGATE ccf_agg(anyelement)
	IS 'a filter of the input keys, or of rows of a key and then predicate columns';

-- Probing.  Only an immutable function is sent to a foreign server, and the values
-- in "preds" are read by input functions, which can depend on settings.

CREATE FUNCTION ccf_contains_support(internal) RETURNS internal
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ccf_contains_support(internal) IS 'planner support for ccf_contains';

CREATE FUNCTION ccf_contains(index regclass, key "any") RETURNS boolean
	AS 'MODULE_PATHNAME', 'ccf_contains_index' LANGUAGE C STABLE STRICT PARALLEL SAFE
	COST 20 SUPPORT ccf_contains_support;
COMMENT ON FUNCTION ccf_contains(regclass, "any") IS 'whether a ccf index may have the key';

CREATE FUNCTION ccf_contains(index regclass, key "any", preds jsonb) RETURNS boolean
	AS 'MODULE_PATHNAME', 'ccf_contains_index' LANGUAGE C STABLE STRICT PARALLEL SAFE
	COST 20 SUPPORT ccf_contains_support;
COMMENT ON FUNCTION ccf_contains(regclass, "any", jsonb)
	IS 'whether a ccf index may have a row with the key that satisfies the predicates';

CREATE FUNCTION ccf_contains(index text, key "any") RETURNS boolean
	AS 'MODULE_PATHNAME', 'ccf_contains_named' LANGUAGE C STABLE STRICT PARALLEL SAFE
	COST 20 SUPPORT ccf_contains_support;
COMMENT ON FUNCTION ccf_contains(text, "any")
	IS 'whether the ccf index with this name may have the key';

CREATE FUNCTION ccf_contains(index text, key "any", preds jsonb) RETURNS boolean
	AS 'MODULE_PATHNAME', 'ccf_contains_named' LANGUAGE C STABLE STRICT PARALLEL SAFE
	COST 20 SUPPORT ccf_contains_support;
COMMENT ON FUNCTION ccf_contains(text, "any", jsonb)
	IS 'whether the ccf index with this name may have a row with the key that satisfies the predicates';

CREATE FUNCTION ccf_contains(filter ccf, key "any") RETURNS boolean
	AS 'MODULE_PATHNAME', 'ccf_contains_value' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE
	COST 5 SUPPORT ccf_contains_support;
COMMENT ON FUNCTION ccf_contains(ccf, "any") IS 'whether a ccf value may have the key';

CREATE FUNCTION ccf_contains(filter ccf, key "any", preds jsonb) RETURNS boolean
	AS 'MODULE_PATHNAME', 'ccf_contains_value' LANGUAGE C STABLE STRICT PARALLEL SAFE
	COST 5 SUPPORT ccf_contains_support;
COMMENT ON FUNCTION ccf_contains(ccf, "any", jsonb)
	IS 'whether a ccf value may have a row with the key that satisfies the predicates';
