# Rows that a build or compaction cannot safely evaluate.
#
# stop() holds a command at row 1 for as long as the gate has its lock.  It is in
# a B-tree's predicate too, where it holds an insert ahead of the ccf index.

setup
{
	CREATE FUNCTION stop(id int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$
	BEGIN
		IF id = current_setting('test.stop_at', true)::int THEN
			PERFORM pg_advisory_lock_shared(8), pg_advisory_unlock_shared(8);
		END IF;
		RETURN id;
	END $$;

	CREATE TABLE ratio (id int, divisor int) WITH (autovacuum_enabled = off);
	CREATE INDEX ON ratio (id) WHERE stop(id) > 0;
	CREATE INDEX ratio_ccf ON ratio USING ccf (id, (100 / divisor));
	INSERT INTO ratio SELECT i, i FROM generate_series(2, 20) i;

	CREATE TABLE letter (id int, body text) WITH (autovacuum_enabled = off);
	ALTER TABLE letter ALTER body SET STORAGE external;
	INSERT INTO letter SELECT i, repeat(i::text, 10000) FROM generate_series(1, 3) i;

	SET LOCAL allow_system_table_mods = on;
	DO $$ BEGIN
		EXECUTE (SELECT format('ALTER TABLE %s RENAME TO letter_toast', reltoastrelid::regclass)
			FROM pg_class WHERE relname = 'letter');
	END $$;
}

teardown
{
	DROP TABLE ratio, letter;
	DROP FUNCTION stop;
}

session gate
step close			{ SELECT FROM pg_advisory_lock(8); }
step stop_sealed	{ SELECT FROM pg_advisory_lock(7, 1); }
step unseal			{ SELECT FROM pg_advisory_unlock(7, 1); }
step open			{ SELECT FROM pg_advisory_unlock_all(); }
step create			{ CREATE INDEX letter_ccf ON letter USING ccf (stop(id), md5(body)); }
step delete			{ DELETE FROM letter WHERE id = 2; }
step prune_toast	{ VACUUM pg_toast.letter_toast; }

session writer
setup			{ SET test.stop_at = 1; }
step bad_insert	{ INSERT INTO ratio VALUES (1, 0); }
step begin		{ BEGIN; }
step insert		{ INSERT INTO ratio VALUES (50, 50); }
step commit		{ COMMIT; }
step zero		{ INSERT INTO letter VALUES (0, NULL); }
step rollback	{ ROLLBACK; }

session old
step snapshot	{ BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT count(*) FROM letter; }
step probe_old	{ SELECT ccf_contains('letter_ccf', 2) AS deleted, ccf_contains('letter_ccf', 9) AS absent; }
step end		{ COMMIT; }

session keeper
setup			{ SET test.stop_at = 1; SET ccf.debug_compaction_lock = 7; }
step vacuum		{ VACUUM ratio; }
step state		{ SELECT compaction_due, wait_reason, ccf_check(index) FROM ccf_indexes WHERE "table" = 'ratio'::regclass; }
step compact	{ SELECT FROM ccf_compact('letter_ccf'); }
step build		{ CREATE INDEX CONCURRENTLY letter_ccf ON letter USING ccf (stop(id), md5(body)); }
step divide		{ CREATE INDEX CONCURRENTLY letter_ccf ON letter USING ccf (stop(id), (10 / id)); }
step probe		{ SELECT ccf_contains('letter_ccf', 2) AS deleted, ccf_check('letter_ccf'); }

# A row that the expression is about to reject does not fail VACUUM, which waits for the next.
permutation close bad_insert vacuum state open vacuum state

# One that comes after the seal does not even hold it up; a good one keeps its entry.
permutation close stop_sealed vacuum bad_insert unseal state open
permutation stop_sealed vacuum begin insert open commit state

# A deleted row's out-of-line value goes when the last snapshot that sees it ends.
permutation create snapshot delete stop_sealed compact close unseal end prune_toast open probe
permutation snapshot delete close build end prune_toast open probe

# Such a row gets no entry, so that snapshot is told nothing.
permutation create snapshot delete compact probe_old end probe

# A concurrent build reads only its snapshot, and so no row that is yet to be rolled back.
permutation close divide begin zero open rollback probe
