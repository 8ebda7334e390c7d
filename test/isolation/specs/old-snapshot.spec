# Rows that are gone for everyone else must pass the filter of an old snapshot.

setup
{
	CREATE TABLE dim (id int, grp int, tag int) WITH (fillfactor = 50, autovacuum_enabled = off);
	CREATE TABLE fact (dim_id int) WITH (fillfactor = 10, autovacuum_enabled = off);
	INSERT INTO dim SELECT i, i % 100, i % 100 FROM generate_series(1, 100) i;
	INSERT INTO dim SELECT i, i % 100, i % 100 FROM generate_series(901, 1000) i;
	INSERT INTO fact SELECT generate_series(1, 1000);
	CREATE INDEX dim_ccf ON dim USING ccf (id, grp);
	CREATE INDEX fact_ccf ON fact USING ccf (dim_id);

	CREATE VIEW joined AS SELECT dim_id FROM fact JOIN dim ON id = dim_id WHERE grp = 1;
	CREATE FUNCTION skips_pages() RETURNS bool LANGUAGE plpgsql AS $$
	DECLARE
		plan text;
	BEGIN
		EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) TABLE joined' INTO plan;
		RETURN plan ~ '"Pages Skipped by CCF": [1-9]';
	END $$;
}

teardown
{
	DROP VIEW joined;
	DROP TABLE dim, fact;
	DROP FUNCTION skips_pages;
}

session reader
setup			{ SET ccf.pushdown = always; }
step snapshot	{ BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1 AS started; }
step read		{ SELECT array_agg(dim_id ORDER BY dim_id), skips_pages() FROM joined; }
step reread		{ TABLE joined; }
step probe		{ SELECT ccf_contains('dim_ccf', 901, jsonb_build_object('grp', 1)); }
step open		{ BEGIN; DECLARE c CURSOR FOR TABLE joined; }
step fetch_one	{ MOVE 1 c; }
step fetch_rest	{ FETCH ALL c; }
step read_tag	{ SELECT array_agg(dim_id ORDER BY dim_id) FROM fact JOIN dim ON id = dim_id WHERE tag = 1; }
step probe_ratio	{ SELECT ccf_contains('ratio_ccf', 901, jsonb_build_object('expr', 99)); }
step commit		{ COMMIT; }

session writer
step remove
{
	DELETE FROM dim WHERE id > 900;
	UPDATE dim SET grp = 2 WHERE id = 1;
	DELETE FROM fact WHERE dim_id > 900;
}
step compact	{ SELECT FROM ccf_compact('dim_ccf') dim, ccf_compact('fact_ccf') fact; }
step vacuum		{ VACUUM dim, fact; }
step retag		{ UPDATE dim SET tag = 2 WHERE tag = 1; }
step index_tag	{ CREATE INDEX tag_ccf ON dim USING ccf (id, tag); }
step compact_tag	{ SELECT FROM ccf_compact('tag_ccf'); }
step index_ratio	{ CREATE INDEX ratio_ccf ON dim USING ccf (id, (10 / (tag - 1))); }
step compact_ratio	{ SELECT FROM ccf_compact('ratio_ccf'); }
step reindex_ratio	{ REINDEX INDEX ratio_ccf; }

permutation snapshot remove compact read probe commit reread
permutation snapshot remove vacuum read probe commit reread

# The second compaction reuses the pages that the cursor's filters came from.
permutation open remove compact compact fetch_rest commit
permutation open fetch_one remove compact compact fetch_rest commit

# An index built after a HOT update has the older version of the row too.
permutation snapshot retag index_tag read_tag compact_tag read_tag commit read_tag

# One with an expression, which fails on that version, passes every key instead.
permutation snapshot retag index_ratio compact_ratio reindex_ratio probe_ratio commit
