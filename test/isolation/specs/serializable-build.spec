# A concurrent build writes no row, so it is no pivot between serializable transactions.

setup
{
	CREATE FUNCTION stop(id int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$
	BEGIN
		IF id = 1 AND EXISTS (SELECT FROM pg_stat_progress_create_index
				WHERE pid = pg_backend_pid() AND phase LIKE 'index validation%') THEN
			PERFORM pg_advisory_lock_shared(8), pg_advisory_unlock_shared(8);
		END IF;
		RETURN id;
	END $$;
	CREATE TABLE item AS SELECT generate_series(1, 1000) AS id;
}

teardown
{
	DROP TABLE item;
	DROP FUNCTION stop;
}

session gate
step close	{ SELECT FROM pg_advisory_lock(8); }
step open	{ SELECT FROM pg_advisory_unlock_all(); }

session builder
setup		{ SET default_transaction_isolation = serializable; }
step build	{ CREATE INDEX CONCURRENTLY item_ccf ON item USING ccf (stop(id)); }
step check	{ SELECT ccf_check('item_ccf'); }

session other
setup		{ SET default_transaction_isolation = serializable; }
step write	{ INSERT INTO item VALUES (0); }
step read	{ BEGIN; SELECT count(*) FROM item; }
step commit	{ COMMIT; }

# The validation is held at its first row, having read the table.
permutation close build write read open commit check
