# Under READ COMMITTED, a row that changed while a statement waited for it is
# tested again in its new version, which is newer than the statement's filters.

setup
{
	CREATE TABLE dim (id int, grp int);
	CREATE TABLE fact (dim_id int, hits int);
	INSERT INTO dim SELECT i, i FROM generate_series(1, 30) i;
	INSERT INTO fact SELECT i, 0 FROM generate_series(1, 30) i;
	CREATE INDEX dim_ccf ON dim USING ccf (id, grp);
	CREATE INDEX fact_ccf ON fact USING ccf (dim_id, hits);

	CREATE FUNCTION filters(query text) RETURNS bigint LANGUAGE plpgsql AS $$
	DECLARE
		plan text;
	BEGIN
		EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
		RETURN count(DISTINCT m) FROM regexp_matches(plan, '\w+_ccf', 'g') m;
	END $$;
}

teardown
{
	DROP TABLE dim, fact;
	DROP FUNCTION filters;
}

session first
setup			{ BEGIN; }
step hold		{ SELECT FROM dim WHERE id = 1 FOR UPDATE; }
step renumber
{
	UPDATE dim SET id = 99 WHERE id = 1;
	UPDATE fact SET dim_id = 99 WHERE dim_id = 1;
}
step touch		{ UPDATE fact SET hits = hits + 10 WHERE dim_id = 1; }
step move_away	{ UPDATE fact SET dim_id = 2 WHERE dim_id = 1; }
step commit		{ COMMIT; }

session second
setup
{
	SET ccf.pushdown = always;
	PREPARE lock AS
		SELECT id, dim_id FROM dim JOIN fact ON id = dim_id WHERE grp = 1 FOR UPDATE;
	PREPARE bump AS
		UPDATE fact SET hits = hits + 1 FROM dim WHERE id = dim_id AND grp = 1
		RETURNING dim_id, hits;
	PREPARE remove AS
		DELETE FROM fact USING dim WHERE id = dim_id AND grp = 1 RETURNING dim_id, hits;
}
step plans
{
	SELECT filters('EXECUTE lock') > 0 AS lock, filters('EXECUTE bump') > 0 AS bump,
		filters('EXECUTE remove') > 0 AS remove;
}
step lock		{ EXECUTE lock; }
step bump		{ EXECUTE bump; }
step remove		{ EXECUTE remove; }
step use_indexes
{
	CREATE INDEX ON fact (dim_id);
	SET enable_seqscan = off;
	PREPARE lock_two AS
		SELECT id, dim_id FROM dim JOIN fact ON id = dim_id WHERE grp <= 2
		ORDER BY grp FOR UPDATE;
}
step lock_two	{ EXECUTE lock_two; }
teardown		{ DEALLOCATE ALL; RESET enable_seqscan; }

session third
step hold_next	{ BEGIN; SELECT FROM dim WHERE id = 2 FOR UPDATE; }
step renumber_next
{
	UPDATE dim SET id = 99 WHERE id = 2;
	UPDATE fact SET dim_id = 99 WHERE dim_id = 2;
	COMMIT;
}

permutation plans commit

# Key 99 enters the indexes only after the waiting statement has read them.
permutation hold lock renumber commit

permutation touch bump commit
permutation touch remove commit
permutation move_away bump commit

# Over an index scan, and newer than anything that an earlier recheck has read.
permutation use_indexes touch hold_next lock_two commit renumber_next
