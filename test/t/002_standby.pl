# A standby is queried while the primary writes and compacts.

use strict;
use warnings FATAL => 'all';

use CcfTest;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $primary = new_node('primary', "wal_consistency_checking = generic\n", allows_streaming => 1);
$primary->backup('backup');
my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($primary, 'backup', has_streaming => 1);
$standby->append_conf('postgresql.conf', "max_standby_streaming_delay = 0\n");
$standby->start;

my $join = 'SELECT count(*), sum(dim_id) FROM fact JOIN dim ON id = dim_id WHERE grp = 3';

sub replicate
{
	$primary->safe_psql('postgres', shift);

	# A compaction takes no transaction ID, so nothing else would flush it.
	$primary->safe_psql('postgres', 'INSERT INTO flush DEFAULT VALUES');
	$primary->wait_for_catchup($standby, 'replay', $primary->lsn('flush'));
	return;
}

sub standby_is_right
{
	my ($name) = @_;

	answers_agree($standby, $join, $name, 'Pages Skipped by CCF');
	is( $standby->safe_psql('postgres', "SELECT ccf_check('dim_ccf'), ccf_check('fact_ccf')"),
		$primary->safe_psql('postgres', 'SELECT count(*), (SELECT count(*) FROM fact) FROM dim'),
		"$name: all rows found");
	return;
}

replicate(
	q{
	CREATE TABLE flush ();
	CREATE TABLE dim AS SELECT i AS id, i / 100 AS grp FROM generate_series(1, 5000) i;
	CREATE TABLE fact AS SELECT i / 4 AS dim_id FROM generate_series(1, 24000) i;
	CREATE INDEX dim_ccf ON dim USING ccf (id, grp);
	CREATE INDEX fact_ccf ON fact USING ccf (dim_id);
});
standby_is_right('built');

my $compact = "SELECT ccf_compact('dim_ccf'), ccf_compact('fact_ccf')";
for my $change (
	[ inserts => 'INSERT INTO dim SELECT i, 3 FROM generate_series(5001, 5200) i' ],
	[ deletes => 'DELETE FROM fact WHERE dim_id % 50 = 0 OR dim_id > 5500; VACUUM fact' ],
	[ 'inserts into old pages' => 'INSERT INTO fact SELECT 333 FROM generate_series(1, 30)' ],
	[ updates => 'UPDATE dim SET grp = 3 WHERE id BETWEEN 2000 AND 2010' ],
	[ compaction => $compact ],
	[ REINDEX => 'REINDEX TABLE dim' ])
{
	replicate($change->[1]);
	standby_is_right("after $change->[0]");
}

for my $step (@STEPS)
{
	my ($gate, $worker) = pause_at($primary, $step, "SELECT ccf_compact('dim_ccf')");
	replicate("INSERT INTO dim VALUES (5300 + $step, 3)");
	standby_is_right("at step $step of a compaction");
	$gate->quit;
	$worker->quit;
}

my $stderr;
$standby->psql('postgres', $compact, stderr => \$stderr);
like($stderr, qr/recovery is in progress/, 'a standby refuses to compact');

# The primary does not know of the standby's snapshot, and drops entries that
# it needs.  The table is too small to be pruned, which would itself conflict.
replicate(
	q{
	CREATE TABLE small AS SELECT generate_series(1, 20) AS id;
	CREATE INDEX small_ccf ON small USING ccf (id);
});
for my $command ("SELECT ccf_compact('small_ccf')", 'REINDEX INDEX small_ccf',
	'DROP INDEX small_ccf; CREATE INDEX small_ccf ON small USING ccf (id)')
{
	my $count = 'SELECT count(*) FROM fact JOIN small ON id = dim_id';
	my $reader = $standby->background_psql('postgres', on_error_stop => 0);
	my $expected = $standby->safe_psql('postgres', "SET ccf.pushdown = off; $count");

	$reader->query_safe(
		'SET ccf.pushdown = always; BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
	replicate('DELETE FROM small WHERE id IN (SELECT id FROM small LIMIT 3)');
	replicate($command);

	# A recovery conflict ends the session, so this is its last query.
	$reader->{stdin} .= "$count;\n";
	$reader->quit;
	ok( $reader->{stdout} =~ /^$expected$/m || $reader->{stderr} =~ /conflict with recovery/,
		"an old snapshot gets its rows or a conflict: $command"
	) or diag("expected $expected, got: $reader->{stdout} $reader->{stderr}");
}

# Now replay overtakes running queries, reusing the pages that they read.
# Every key stays in dim throughout, so the answer is a constant.
$standby->append_conf('postgresql.conf',
	"hot_standby_feedback = on\nmax_standby_streaming_delay = -1\n");
$standby->restart;
replicate('SELECT');
my ($count) = split /\|/, $standby->safe_psql('postgres', $join);
my $churn = $primary->background_psql('postgres', on_error_stop => 0);
$churn->query_until(
	qr/started/, qq{SET application_name = churn;
	\\echo started
	DO \$\$ BEGIN LOOP
		UPDATE dim SET grp = grp + 1000 WHERE grp > 3 AND id % 200 = 0;
		PERFORM ccf_compact('dim_ccf'), ccf_compact('fact_ccf');
		COMMIT;
		PERFORM pg_sleep(0.01);
	END LOOP; END \$\$;
});
$standby->pgbench(
	'--no-vacuum --time=3 --client=2',
	0,
	[qr/actually processed: [1-9]/],
	[qr/^$/],
	'queries racing replay',
	{
		'002_reader' => qq{
			SET ccf.pushdown = always;
			$join \\gset
			SELECT 1 / (:count = $count)::int;
			SELECT 1 / (count(*) = 0)::int FROM dim
				WHERE id % 10 = 0 AND NOT ccf_contains('dim_ccf', id);
		}
	});
is( $primary->safe_psql(
		'postgres',
		"SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity
		 WHERE application_name = 'churn' AND state = 'active'"),
	't',
	'the primary was compacting all the while');
$churn->{run}->kill_kill;

# A standby promoted in the middle of a compaction takes it from there.
my @sessions = pause_at($primary, 3, "SELECT ccf_compact('dim_ccf')");
replicate('INSERT INTO dim VALUES (5400, 3)');
$standby->promote;
$standby->safe_psql('postgres', "INSERT INTO dim VALUES (5401, 3); $compact");
answers_agree($standby, $join, 'promoted');
$_->quit for @sessions;

done_testing();
