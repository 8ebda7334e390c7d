# The server is killed at random, under writes, VACUUM and filtered joins.
#
# CCF_KILLS says how often, and CCF_SEED chooses the moments and the rows.

use strict;
use warnings FATAL => 'all';

use CcfTest;
use IPC::Run;
use PostgreSQL::Test::Utils;
use Test::More;
use Time::HiRes 'sleep';

my $seed = $ENV{CCF_SEED} // 1;
my $node = new_node('kills', "restart_after_crash = on\nlog_statement = none\n");
my $scripts = PostgreSQL::Test::Utils::tempdir();
my @indexes = qw(by_id by_name by_device pending by_function);

sub sql { return $node->safe_psql('postgres', shift); }

sql(q{
	CREATE SEQUENCE ids;
	CREATE FUNCTION same(int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN $1; END';
	CREATE TABLE item (id bigint PRIMARY KEY DEFAULT nextval('ids'), name text DEFAULT 'n' || currval('ids'),
		device int, status text DEFAULT 'pending', at timestamptz DEFAULT clock_timestamp(),
		pad char(200) DEFAULT '') WITH (fillfactor = 90);
	INSERT INTO item (device, status) SELECT i % 300, 'done' FROM generate_series(1, 20000) i;
	CREATE INDEX by_id ON item USING ccf (id, status, at);
	CREATE INDEX by_name ON item USING ccf (name, device);
	CREATE INDEX by_device ON item USING ccf (device, status, at);
	CREATE INDEX pending ON item USING ccf (id) WHERE status = 'pending';
	CREATE INDEX by_function ON item USING ccf (id, same(device))});

my $joins = q{
	SELECT (SELECT count(*) || ' ' || coalesce(sum(a.id), 0) FROM item a JOIN item b USING (id)
			WHERE b.status = 'pending')
		|| (SELECT ' ' || count(*) FROM item a JOIN item b USING (name) WHERE b.device < 5) AS answer};
my %clients = (
	'insert@30' => 'INSERT INTO item (device) SELECT random() * 400 FROM generate_series(1, :n);',
	'ship@10' => q{UPDATE item SET status = 'done' WHERE id IN (SELECT id FROM item
		WHERE id > (SELECT max(id) - 1000 FROM item) AND status = 'pending' FOR UPDATE SKIP LOCKED);},
	'move@10' => q{UPDATE item SET device = :n WHERE id IN (SELECT id FROM item
		WHERE id = (SELECT max(id) - :n * 97 FROM item) FOR UPDATE SKIP LOCKED);},
	'expire@1' => q{DELETE FROM item WHERE id IN (SELECT id FROM item
		WHERE id < (SELECT max(id) - 20000 - :n * 50 FROM item) FOR UPDATE SKIP LOCKED);},
	'undo@3' => 'BEGIN; INSERT INTO item (device) SELECT 7 FROM generate_series(1, :n); ROLLBACK;',
	'vacuum@8' => 'VACUUM (SKIP_LOCKED) item;',
	'compact@2' => q{SELECT ccf_compact('by_function');},
	'join@3' => qq{BEGIN ISOLATION LEVEL REPEATABLE READ;
		SET LOCAL ccf.pushdown = always;
		$joins \\gset on_
		SET LOCAL ccf.pushdown = off;
		$joins \\gset off_
		SELECT 1 / (':on_answer' = ':off_answer')::int;
		COMMIT;});
my @options;
for my $client (sort keys %clients)
{
	my ($name) = split /@/, $client;

	append_to_file("$scripts/$name", "\\set n random(1, 200)\n$clients{$client}\n");
	push @options, "--file=$scripts/$client";
}

srand $seed;
for my $kill (1 .. $ENV{CCF_KILLS} // 3)
{
	my $log_start = -s $node->logfile;
	my $clients = IPC::Run::start(
		[
			qw(pgbench --no-vacuum --client=4 --time=600), '--random-seed=' . (1000 * $seed + $kill),
			@options, $node->connstr('postgres') . ' application_name=pgbench'
		],
		'>&', \my $ignored);

	$node->poll_query_until('postgres',
		"SELECT count(*) = 4 FROM pg_stat_activity WHERE application_name = 'pgbench'")
	  or die 'the clients did not connect';
	sleep 0.1 + rand 0.8;
	if ($kill % 2)
	{
		$node->stop('immediate');
		$clients->kill_kill;
		$node->start;
	}
	else
	{
		# The postmaster then ends the others, and recovers.
		kill 'KILL', sql("SELECT min(pid) FROM pg_stat_activity WHERE application_name = 'pgbench'");
		$clients->finish;
		$node->wait_for_log(qr/ready to accept connections/, $log_start);
	}

	my $rows = sql('SELECT count(*) FROM item');
	my $checks = join ', ', map { "ccf_check('$_')" } @indexes;
	my ($found, $filtered, $unfiltered) = split /\n/,
	  sql("SELECT $checks; SET ccf.pushdown = always; $joins; SET ccf.pushdown = off; $joins");
	my @errors = slurp_file($node->logfile, $log_start) =~ /(?:ERROR|PANIC|TRAP|signal (?!9))\b.*/g;

	is("$found $filtered @errors", join('|', ($rows) x @indexes) . " $unfiltered ",
		"kill $kill: every row is found, the answers agree, and no client had an error");
}
like(explain_analyze($node, $joins), qr/IN by_name/, 'the joins are filtered');

done_testing();
