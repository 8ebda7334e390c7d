# Builds: within maintenance_work_mem, with progress reports, and cancelled.

use strict;
use warnings FATAL => 'all';

use CcfTest;
use Test::More;

my $node = new_node('build', "max_parallel_maintenance_workers = 0\n");
my $rows = 1_000_000;

sub sql { return $node->safe_psql('postgres', shift); }

sql(qq{
	CREATE TABLE big AS SELECT i AS id, i % 7 AS grp, (i % 99991)::text AS tag
		FROM generate_series(1, $rows) i;
	CREATE TABLE small AS SELECT i AS id, i % 7 AS grp FROM generate_series(1, 50000) i;
});

# Returns by how many kB the command made its process grow at the peak.
sub peak_growth
{
	my ($work_mem, $command) = @_;
	my $peak = q{SELECT substring(pg_read_file('/proc/self/status') FROM 'VmPeak:\s*(\d+)')};
	my ($before, $after) = split /\n/,
	  sql("LOAD 'ccf'; SET maintenance_work_mem = '$work_mem'; $peak; $command; $peak");

	return $after - $before;
}

SKIP:
{
	skip 'peak memory is read from /proc', 3 unless -r '/proc/self/status';

	# The keys' hashes alone take 8 MB.
	my $build = 'CREATE INDEX big_ccf ON big USING ccf (id, grp, tag)';
	cmp_ok(peak_growth('1MB', $build), '<', 5 * 1024, 'a build keeps to a small budget');
	cmp_ok(peak_growth('1MB', q{DO $$ BEGIN PERFORM ccf_compact('big_ccf'); END $$}),
		'<', 5 * 1024, 'so does a compaction');
	is(sql("SELECT ccf_check('big_ccf')"), $rows, 'and no row is lost');
}

my $progress = q{
	SELECT command, phase, blocks_done > 0, tuples_done > 0 FROM pg_stat_progress_create_index
};
my $create = 'CREATE INDEX small_ccf ON small USING ccf (id, grp)';
my %reports;
for my $step (2, 3)
{
	my ($gate, $worker) = pause_at($node, $step, $create);
	$reports{$step} = sql($progress);
	sql("SELECT pg_cancel_backend(pid) FROM pg_stat_progress_create_index");
	like(($worker->query('SELECT 1'))[0], qr/^1$/, "the session outlives a cancel at step $step");
	like($worker->{stderr}, qr/canceling statement/, 'the build was cancelled');
	is(sql("SELECT to_regclass('small_ccf')"), '', 'and left no index');
	$_->quit for $gate, $worker;
}
like($reports{2}, qr/^CREATE INDEX\|building index: scanning table\|t/, 'the scan reports blocks');
like($reports{3}, qr/^CREATE INDEX\|building index: .*\|t$/, 'the writing reports tuples');

# A cancel has to get through in the middle of the work, too.
my $stderr;
$node->psql(
	'postgres',
	"SET statement_timeout = '20ms'; SET maintenance_work_mem = '1MB';
	 CREATE INDEX cancelled_ccf ON big USING ccf (tag, id)",
	stderr => \$stderr);
like($stderr, qr/statement timeout/, 'a running build can be cancelled');
is(sql('SELECT count(*) FROM pg_ls_tmpdir()'), 0, 'its temporary files are gone');

sql($create);
for my $step (@STEPS)
{
	my ($gate, $worker) = pause_at($node, $step, "SELECT ccf_compact('small_ccf')");
	sql("INSERT INTO small VALUES (-$step, 1)");
	sql("SELECT pg_cancel_backend(pid) FROM pg_locks WHERE NOT granted");
	$worker->query('SELECT 1');
	$_->quit for $gate, $worker;
	is(sql("SELECT ccf_check('small_ccf')"), 50000 + $step, "a compaction cancelled at step $step");
}

# The function fails in a worker only, which proves that one took part.
$node->psql(
	'postgres', q{
	CREATE FUNCTION leader_only(n int, leader int) RETURNS int IMMUTABLE PARALLEL SAFE
		LANGUAGE sql AS 'SELECT n / (pg_backend_pid() = leader)::int';
	SET max_parallel_maintenance_workers = 2;
	SELECT format('CREATE INDEX ON big USING ccf (public.leader_only(id, %s))', pg_backend_pid())
	\gexec
	},
	stderr => \$stderr);
like($stderr, qr/division by zero.*parallel worker/s, 'a worker\'s error ends a parallel build');

done_testing();
