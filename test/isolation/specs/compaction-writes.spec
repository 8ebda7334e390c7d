# Writes that overlap a compaction, stopped at each of its steps.
#
# Row 1 is dead before the compaction starts, so the new base leaves it out,
# while the old base still has its entry.  Inserting it again must not be taken
# for a duplicate of that entry.

setup
{
	CREATE TABLE dim (id int, grp int) WITH (autovacuum_enabled = off);
	CREATE TABLE fact (dim_id int);
	INSERT INTO dim SELECT i, i % 10 FROM generate_series(1, 30) i;
	INSERT INTO fact SELECT generate_series(1, 60);
	CREATE INDEX dim_ccf ON dim USING ccf (id, grp);
	DELETE FROM dim WHERE id = 1;

	CREATE VIEW joined AS
		SELECT array_agg(dim_id ORDER BY dim_id) AS ids
		FROM fact JOIN dim ON id = dim_id WHERE grp = 1;
	CREATE FUNCTION is_filtered() RETURNS bool LANGUAGE plpgsql AS $$
	DECLARE
		plan text;
	BEGIN
		EXECUTE 'EXPLAIN (FORMAT JSON) TABLE joined' INTO plan;
		RETURN plan LIKE '%dim_ccf%';
	END $$;
}

teardown
{
	DROP VIEW joined;
	DROP TABLE dim, fact;
	DROP FUNCTION is_filtered;
}

session gate
step stop_sealed	{ SELECT FROM pg_advisory_lock(7, 1); }
step stop_scanned	{ SELECT FROM pg_advisory_lock(7, 2); }
step stop_written	{ SELECT FROM pg_advisory_lock(7, 3); }
step stop_switched	{ SELECT FROM pg_advisory_lock(7, 4); }
step resume			{ SELECT FROM pg_advisory_unlock_all(); }

session compactor
setup			{ SET ccf.debug_compaction_lock = 7; }
step compact	{ SELECT FROM ccf_compact('dim_ccf'); }
step vacuum		{ VACUUM dim; }
step check		{ SELECT ccf_check('dim_ccf'); }

session writer
step begin		{ BEGIN; }
step write
{
	INSERT INTO dim VALUES (1, 1), (41, 1), (42, 77);
	UPDATE dim SET grp = 1 WHERE id = 2;
	UPDATE dim SET id = 51 WHERE id = 11;
}
step grow		{ INSERT INTO dim SELECT generate_series(101, 110), 0; }
step commit		{ COMMIT; }

session reader
setup			{ SET ccf.pushdown = always; }
step read		{ SELECT ids, is_filtered() FROM joined; }

# Neither the writer nor the reader waits, and both later see 1, 2, 21, 41, 51.
permutation stop_sealed compact write read resume check read
permutation stop_scanned compact write read resume check read
permutation stop_written compact write read resume check read
permutation stop_switched compact write read resume check read

# Nor do they wait for a compaction that VACUUM finds due.
permutation grow stop_scanned vacuum write read resume check read

# A write still in progress is in a segment that the compaction drops.
permutation begin write compact read commit check read
permutation begin write stop_scanned compact commit read resume check read

# A write made during one compaction, and committed only after the next.
permutation stop_scanned compact begin write resume check compact commit check read
