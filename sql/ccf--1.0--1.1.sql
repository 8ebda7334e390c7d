\echo Use "ALTER EXTENSION ccf UPDATE TO '1.1'" to load this file. \quit

CREATE FUNCTION ccf_wait_reason(index regclass) RETURNS text
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION ccf_wait_reason(regclass)
	IS 'why VACUUM leaves the compaction of a ccf index to ccf_compact, or NULL';

CREATE FUNCTION ccf_state(index regclass, OUT passes_all text, OUT stale_fraction float8,
	OUT changed_pages bigint, OUT rows_per_key integer)
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION ccf_state(regclass)
	IS 'why a ccf index passes every key, and how far it is behind its table';

CREATE OR REPLACE VIEW ccf_indexes AS
	SELECT c.oid::pg_catalog.regclass AS index, i.indrelid::pg_catalog.regclass AS "table",
		i.indisvalid AS valid, s.variant, s.bytes, s.entries, s.segments, s.load_factor,
		s.estimated_fpr, s.compaction_due,
		ccf_wait_reason(c.oid::pg_catalog.regclass) AS wait_reason,
		u.passes_all, u.stale_fraction, u.changed_pages, s.free_bytes, u.rows_per_key
	FROM pg_catalog.pg_class c
		JOIN pg_catalog.pg_am a ON a.oid = c.relam
		JOIN pg_catalog.pg_index i ON i.indexrelid = c.oid,
		LATERAL ccf_stats_if_readable(
			CASE WHEN a.amname = 'ccf' THEN c.oid::pg_catalog.regclass END) s,
		LATERAL ccf_state(CASE WHEN a.amname = 'ccf' THEN c.oid::pg_catalog.regclass END) u
	WHERE a.amname = 'ccf' AND c.relkind = 'i';

CREATE FUNCTION ccf_advise()
	RETURNS TABLE (ddl text, estimated_bytes bigint, reason text,
		estimated_gain double precision, replaces regclass[])
	AS 'MODULE_PATHNAME' LANGUAGE C ROWS 10;
COMMENT ON FUNCTION ccf_advise()
	IS 'the ccf indexes that would save the statements in pg_stat_statements most time';

CREATE FUNCTION ccf_concurrently(ddl text) RETURNS SETOF text
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT STABLE ROWS 10;
COMMENT ON FUNCTION ccf_concurrently(text)
	IS 'the statements that create a ccf index without blocking writes, on partitioned tables too';
