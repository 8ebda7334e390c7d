# Looking after indexes gets in the way of no migration.

setup
{
	CREATE TABLE first (id int);
	CREATE TYPE pair AS (a int, b int);
	CREATE TABLE second (id int, pair pair);
	CREATE INDEX first_ccf ON first USING ccf (id);
	CREATE INDEX second_ccf ON second USING ccf (id, pair);
}

teardown
{
	DROP TABLE first, second;
	DROP TYPE pair;
}

session migration
setup				{ BEGIN; }
step alter_second	{ ALTER TABLE second ADD note text; }
step reindex_second	{ REINDEX INDEX second_ccf; }
step alter_type		{ ALTER TYPE pair ADD ATTRIBUTE c int; }
step alter_first	{ ALTER TABLE first ADD note text; }
step commit			{ COMMIT; }

session monitor
setup			{ BEGIN; }
step view		{ SELECT index, segments, wait_reason FROM ccf_indexes WHERE "table"::text IN ('first', 'second') ORDER BY 1; }
step maintain	{ SELECT ccf_check('first_ccf'), ccf_compact('first_ccf'), (ccf_stats('first_ccf')).segments; }
teardown		{ COMMIT; }

# The view does not wait for a table, and keeps no lock.
permutation alter_second view alter_first commit

# While it waits for an index, it holds nothing that the migration needs.
permutation reindex_second view alter_second alter_first commit

# Nor does it wait for a type, with the index's lock in hand.
permutation alter_type view reindex_second commit

permutation maintain alter_first commit
