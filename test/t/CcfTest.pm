# What the TAP tests share: a server with the extension, and ways to ask
# whether a query is filtered and still gives the right answer.

package CcfTest;

use strict;
use warnings FATAL => 'all';

use Exporter 'import';
use PostgreSQL::Test::Cluster;
use Test::More;

our @EXPORT = qw(
  new_node explain_analyze plan_total answers_agree false_positive_rate
  pause_at @STEPS $MOVE_STEP
);

# The points at which ccf.debug_compaction_lock can stop a build or compaction.
our @STEPS = (1 .. 4);

# And after it, where an area has been copied to the front of the file.
our $MOVE_STEP = 5;

# Returns a running server that has the extension.  Options go to init.
sub new_node
{
	my ($name, $settings, %options) = @_;
	my $node = PostgreSQL::Test::Cluster->new($name);

	$node->init(%options);
	$node->append_conf('postgresql.conf',
		"autovacuum = off\njit = off\nshared_buffers = 64MB\n" . ($settings // ''));
	$node->start;
	$node->safe_psql('postgres', 'CREATE EXTENSION ccf');
	return $node;
}

sub explain_analyze
{
	my ($node, $query) = @_;

	return $node->safe_psql('postgres',
		"SET ccf.pushdown = always; EXPLAIN (ANALYZE, TIMING OFF) $query");
}

# Adds up one of a plan's counters, such as "Pages Skipped by CCF".
sub plan_total
{
	my ($plan, $counter) = @_;
	my $total = 0;

	$total += $_ for $plan =~ /\Q$counter\E: (\d+)/g;
	return $total;
}

# Tests that the filters do something, by the counter, yet change no answer.
sub answers_agree
{
	my ($node, $query, $name, $counter) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	$counter //= 'Rows Removed by CCF';

	my $plan = explain_analyze($node, $query);
	ok(plan_total($plan, $counter) > 0, "$name: $counter") or diag($plan);
	is( $node->safe_psql('postgres', "SET ccf.pushdown = always; $query"),
		$node->safe_psql('postgres', "SET ccf.pushdown = off; $query"),
		"$name: same answer");
	return;
}

# The share of the keys from the query, all absent, that the index may hold.
sub false_positive_rate
{
	my ($node, $index, $keys) = @_;

	return $node->safe_psql('postgres',
		"SELECT avg(ccf_contains('$index'::regclass, k)::int) FROM ($keys) absent (k)");
}

# Starts a build or a compaction, and returns once it is waiting at the step.
# Returns the session that holds it there, and the one that is held.
sub pause_at
{
	my ($node, $step, $command) = @_;
	my $gate = $node->background_psql('postgres');
	my $worker = $node->background_psql('postgres', on_error_stop => 0);

	$gate->query_safe("SELECT pg_advisory_lock(7, $step)");
	$worker->query_until(qr/started/,
		"SET ccf.debug_compaction_lock = 7;\n\\echo started\n$command;\n");
	$node->poll_query_until('postgres',
		"SELECT EXISTS (SELECT FROM pg_locks WHERE locktype = 'advisory' AND NOT granted)")
	  or die "step $step was never reached by: $command";
	return ($gate, $worker);
}

1;
