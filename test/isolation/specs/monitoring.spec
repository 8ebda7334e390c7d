# Looking after indexes gets in the way of no migration.

setup
{
	CREATE TABLE first (id int);
	CREATE TABLE second (id int);
	CREATE INDEX first_ccf ON first USING ccf (id);
	CREATE INDEX second_ccf ON second USING ccf (id);
}

teardown
{
	DROP TABLE first, second;
}

session migration
setup				{ BEGIN; }
step alter_second	{ ALTER TABLE second ADD note text; }
step reindex_second	{ REINDEX INDEX second_ccf; }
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

permutation maintain alter_first commit
