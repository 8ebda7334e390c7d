# Pages are skipped, and never one that holds a wanted row, as a table changes.

use strict;
use warnings FATAL => 'all';

use CcfTest;
use Test::More;

my $node = new_node('skipping');
my $join = 'SELECT count(*), sum(seq) FROM fact JOIN dim ON id = dim_id WHERE grp = 3';

sub sql { return $node->safe_psql('postgres', shift); }
sub pages { return sql("SELECT pg_relation_size('fact') / 8192"); }
sub skipped { return plan_total(explain_analyze($node, $join), 'Pages Skipped by CCF'); }

sub after
{
	my ($name, $commands) = @_;

	sql($commands);
	answers_agree($node, $join, $name, 'Pages Skipped by CCF');
	return;
}

# The join wants keys 300 to 399, which are on a fiftieth of the pages.
after(
	'built', q{
	CREATE TABLE dim AS SELECT i AS id, i / 100 AS grp FROM generate_series(1, 5000) i;
	CREATE TABLE fact (dim_id int, seq serial, pad int) WITH (fillfactor = 50);
	INSERT INTO fact SELECT i / 10 FROM generate_series(1, 50000) i;
	CREATE INDEX dim_ccf ON dim USING ccf (id, grp);
	CREATE INDEX fact_ccf ON fact USING ccf (dim_id);
});
cmp_ok(skipped(), '>', 0.85 * pages(), 'most pages are skipped');

after('appended', 'INSERT INTO fact SELECT 300 + i % 200 FROM generate_series(1, 1000) i');
after('key updated within its page', 'UPDATE fact SET dim_id = 350 WHERE seq IN (20000, 40000)');
after('HOT update', 'UPDATE fact SET pad = 1 WHERE seq IN (3500, 20000)');
after('NULL key', 'UPDATE fact SET dim_id = NULL WHERE seq BETWEEN 3100 AND 3110');
after('source changed', 'UPDATE dim SET grp = 3 WHERE id = 4444');

# The new rows repeat a key that the index has, so they add no entry to it.
after(
	'inserted into emptied pages', q{
	DELETE FROM fact WHERE seq BETWEEN 10000 AND 11000;
	VACUUM (INDEX_CLEANUP on) fact;
	INSERT INTO fact SELECT 333 FROM generate_series(1, 800);
});
isnt(sql("SELECT count(*) FROM fact WHERE dim_id = 333 AND ctid BETWEEN '(80,0)' AND '(200,0)'"),
	0, 'those rows did land in the middle of the table');
after('compacted', "SELECT ccf_compact('fact_ccf')");

# Pages that return after a truncation must not inherit their old ranges.
my $before = pages();
after('truncated by VACUUM', 'DELETE FROM fact WHERE seq > 45000; VACUUM (INDEX_CLEANUP on) fact');
cmp_ok(pages(), '<', $before, 'VACUUM did truncate the table');
after('grown again', 'INSERT INTO fact SELECT 399 FROM generate_series(1, 3000)');

# Rows arrive on pages that a compaction has summarized, or is about to.
for my $step (@STEPS)
{
	my ($gate, $worker) = pause_at($node, $step, "SELECT ccf_compact('fact_ccf')");
	after("at step $step of a compaction",
		"UPDATE fact SET dim_id = 301 WHERE seq = 22000 + 4000 * $step");
	$gate->quit;
	$worker->quit;
	after("compacted past step $step", 'SELECT');
}

my $parallel = q{
	ALTER SYSTEM SET parallel_setup_cost = 0;
	ALTER SYSTEM SET parallel_tuple_cost = 0;
	ALTER SYSTEM SET min_parallel_table_scan_size = 0;
};
sql($parallel);
$node->restart;
like(explain_analyze($node, $join), qr/Parallel Custom Scan \(CCF Scan\) on fact/, 'a parallel plan');
after('in parallel', 'SELECT');

after(
	'rewritten', q{
	CREATE INDEX fact_order ON fact (dim_id DESC);
	CLUSTER fact USING fact_order;
	DROP INDEX fact_order;
});

done_testing();
