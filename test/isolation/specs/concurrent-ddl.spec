# CREATE INDEX, REINDEX and DROP INDEX CONCURRENTLY against a cached plan.
# An open transaction holds each command up halfway, when the index exists but
# must not be relied on, or is about to stop receiving inserts.

setup
{
	CREATE TABLE dim (id int, grp int);
	CREATE TABLE fact (dim_id int);
	INSERT INTO dim SELECT i, i % 10 FROM generate_series(1, 20) i;
	INSERT INTO fact SELECT generate_series(1, 100);

	CREATE FUNCTION indexes_used() RETURNS text LANGUAGE plpgsql AS $$
	DECLARE
		plan text;
	BEGIN
		EXECUTE 'EXPLAIN (FORMAT JSON) EXECUTE cached' INTO plan;
		RETURN coalesce(substring(plan FROM 'dim_ccf\w*'), 'none');
	END $$;
}

teardown
{
	DROP TABLE dim, fact;
	DROP FUNCTION indexes_used;
}

session reader
setup
{
	SET ccf.pushdown = always;
	PREPARE cached AS
		SELECT array_agg(dim_id ORDER BY dim_id) FROM fact JOIN dim ON id = dim_id WHERE grp = 1;
}
step read		{ EXECUTE cached; }
step plan		{ SELECT indexes_used(); }
step begin		{ BEGIN; }
step commit		{ COMMIT; }
teardown		{ DEALLOCATE ALL; }

session holder
step hold		{ BEGIN; INSERT INTO dim VALUES (31, 1); }
step release	{ COMMIT; }

session writer
step insert		{ INSERT INTO dim SELECT max(id) + 20, 1 FROM dim WHERE grp = 1; }

session ddl
step create		{ CREATE INDEX CONCURRENTLY dim_ccf ON dim USING ccf (id, grp); }
step reindex	{ REINDEX INDEX CONCURRENTLY dim_ccf; }
step drop		{ DROP INDEX CONCURRENTLY dim_ccf; }
step check		{ SELECT ccf_check('dim_ccf'); }

permutation read hold create insert read plan release check read plan
permutation create read hold reindex insert read plan release check insert read plan
permutation create read plan hold drop insert read plan release insert(drop) read plan

# The reader's own transaction, which has used the index, holds the command up.
permutation create begin read reindex insert read commit check read plan
permutation create begin read drop insert read commit insert(drop) read plan
