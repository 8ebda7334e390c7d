# A plan that sends a filter is right whenever and however it runs, or fails.

use strict;
use warnings FATAL => 'all';

use CcfShards;
use Test::More;

my ($head, @shards) = new_cluster();
my $always = 'SET ccf.pushdown = always';
my $join = 'SELECT count(*), sum(n) FROM fact JOIN dim ON id = k WHERE n < 5000 AND grp';

my $session = $head->background_psql('postgres');
$session->query_safe("SET plan_cache_mode = force_generic_plan; PREPARE q (int) AS $join = \$1");

# Tests the answer of the cached plan, and whether its filter ruled keys out.
sub cached_plan_is_right
{
	my ($group, $filters, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	my $plan = $session->query_safe("EXPLAIN ANALYZE EXECUTE q ($group)");

	like($plan, $filters ? qr/Filter Size: \d+ bytes\n(?! *Switched)/ : qr/Switched Off: true/,
		"$name: plan");
	is( $session->query_safe("EXECUTE q ($group)"),
		$head->safe_psql('postgres', "SET ccf.pushdown = off; $join = $group"),
		"$name: same answer");
	return;
}

cached_plan_is_right($_, 1, "parameter $_") for 3, 7, 1000, 'NULL';
$head->safe_psql('postgres', 'UPDATE dim SET grp = 3 WHERE id % 100 = 0');
cached_plan_is_right(3, 1, 'after an update');

$session->query_safe('SET ccf.pushdown = off');
cached_plan_is_right(3, 0, 'off at execution');
$session->query_safe('RESET ccf.pushdown; BEGIN ISOLATION LEVEL SERIALIZABLE');
cached_plan_is_right(3, 0, 'SERIALIZABLE at execution');
$session->query_safe('COMMIT');

$head->safe_psql('postgres', 'INSERT INTO dim SELECT i, 8 FROM generate_series(5000, 85000) i');
cached_plan_is_right(8, 0, 'a filter that has outgrown the rows');
cached_plan_is_right(9, 1, 'and one that has not');
$head->safe_psql('postgres', 'DELETE FROM dim WHERE id >= 5000; VACUUM FULL dim');

$head->safe_psql('postgres', "ALTER SERVER shard$_ OPTIONS (DROP extensions)") for 0, 1;
unlike($session->query_safe('EXPLAIN EXECUTE q (3)'),
	qr/CCF Remote Filter/, 'ALTER SERVER reaches a cached plan');
$head->safe_psql('postgres', "ALTER SERVER shard$_ OPTIONS (extensions 'plpgsql, ccf')") for 0, 1;
cached_plan_is_right(3, 1, 'ccf listed again');
$session->quit;

# A change to a column's type leaves an index unable to answer.
$head->safe_psql(
	'postgres', q{
	CREATE TYPE pair AS (a int);
	CREATE TABLE blind AS SELECT id, grp, ROW(id)::pair FROM dim;
	CREATE INDEX ON blind USING ccf (id, grp, "row");
	ALTER TYPE pair ADD ATTRIBUTE b int;
	ANALYZE blind});
is_ignored($head, "$join = 3" =~ s/dim/blind/r, 'an outdated index', $always);

# Parameters that change on a rescan
my $inner = 'SELECT sum(n) FROM fact JOIN dim ON id = k WHERE grp';
my $correlated = "SELECT g, ($inner = g) FROM generate_series(1, 4) g";
is_sent($head, $correlated, 'correlated subquery', $always);
is_not_sent($head, $correlated, 'correlated subquery under auto');
is_sent($head, "SELECT * FROM generate_series(1, 4) g, LATERAL ($inner = (SELECT g + 1)) l",
	'LATERAL, through another InitPlan', $always);

my $fixed = "SELECT g, ($inner = 3 AND n % 5 = g) FROM generate_series(1, 4) g";
is_sent($head, $fixed, 'a fixed filter in a correlated subquery', $always);
is_deeply([ map { $_->{'Actual Loops'} } grep { $_->{'Filter Size'} } plan_nodes($head, $fixed, $always) ],
	[1], 'it is made once');

# EvalPlanQual sees a row that the filter never did.
for my $case (
	[ 'join', 'UPDATE dim SET note = n FROM fact0 WHERE id = k AND n % 4 = 0 AND grp IN (3, 99)' ],
	[
		'subquery',
		'UPDATE dim d SET note = (SELECT sum(n) FROM fact JOIN dim ON id = k WHERE grp = d.grp - 90) WHERE id = 301'
	])
{
	my ($name, $update) = @$case;
	my %notes;

	like($head->safe_psql('postgres', "$always; EXPLAIN $update"),
		qr/CCF Remote Filter/, "EvalPlanQual, $name: plan");
	for my $mode ('always', 'off')
	{
		my ($first, $second) = map { $head->background_psql('postgres') } 1, 2;

		$first->query_safe('UPDATE dim SET note = 0, grp = id / 100');
		$first->query_safe('BEGIN; UPDATE dim SET grp = 99 WHERE id = 301');
		$second->query_until(qr/started/, "SET ccf.pushdown = $mode;\n\\echo started\n$update;\n");
		$head->poll_query_until('postgres', 'SELECT EXISTS (SELECT FROM pg_locks WHERE NOT granted)')
		  or die 'the second update never waited';
		$first->query_safe('COMMIT');
		$notes{$mode} = $second->query_safe('SELECT sum(note), sum(note) FILTER (WHERE id = 301) FROM dim');
		$_->quit for $first, $second;
	}
	like($notes{off}, qr/\|[1-9]/, "EvalPlanQual, $name: the row is updated");
	is($notes{always}, $notes{off}, "EvalPlanQual, $name: same answer");
}

# Hidden rows are neither sent nor counted.
$head->safe_psql(
	'postgres', q{
	CREATE ROLE reader;
	GRANT SELECT ON dim, fact TO reader;
	ALTER USER MAPPING FOR PUBLIC SERVER shard0 OPTIONS (password_required 'false');
	ALTER USER MAPPING FOR PUBLIC SERVER shard1 OPTIONS (password_required 'false');
	CREATE POLICY even ON dim USING (id % 2 = 0);
	CREATE POLICY even ON fact USING (n % 2 = 0)});
$_->safe_psql('postgres', 'CREATE ROLE reader LOGIN; GRANT SELECT ON fact TO reader') for @shards;
is_sent($head, "$join = 3", 'an ordinary role', 'SET ROLE reader');
for my $table ('dim', 'fact')
{
	$head->safe_psql('postgres', "ALTER TABLE $table ENABLE ROW LEVEL SECURITY");
	is_not_sent($head, "$join = 3", "a policy on $table", "$always; SET ROLE reader");
	$head->safe_psql('postgres', "ALTER TABLE $table DISABLE ROW LEVEL SECURITY");
}

# A shard goes down between two fetches.
my $rows = 'SELECT n FROM fact JOIN dim ON id = k WHERE grp < 10';
$session = $head->background_psql('postgres', on_error_stop => 0);
$session->query_safe("$always; SET enable_nestloop = off; SET enable_mergejoin = off");
like($session->query_safe("EXPLAIN DECLARE c CURSOR FOR $rows"),
	qr/CCF Remote Filter.*Async Foreign Scan.*->  Hash /s, 'the shards are read as rows are asked for');
like($session->query_safe("BEGIN; DECLARE c CURSOR FOR $rows; FETCH 1 FROM c"), qr/^\d+$/, 'a row arrives');
$shards[1]->stop('immediate');
is($session->query('FETCH ALL FROM c'), '', 'a lost shard gives no short result');
like($session->{stderr}, qr/ERROR: .*(connection|server)/s, 'but an error');
$session->quit;
$shards[1]->start;
is_sent($head, $rows =~ s/SELECT n/SELECT sum(n)/r, 'once it is back');

done_testing();
