# An immediate stop during inserts, builds and each step of compaction.

use strict;
use warnings FATAL => 'all';

use CcfTest;
use Test::More;

my $node = new_node('crash', "wal_consistency_checking = generic\n", allows_streaming => 1);
my $join = 'SELECT count(*), sum(dim_id) FROM fact JOIN dim ON id = dim_id WHERE grp = 3';

sub sql { return $node->safe_psql('postgres', shift); }

sub crash
{
	my @sessions = @_;

	# Only a commit that wrote WAL flushes what the others have written.
	sql('INSERT INTO flush DEFAULT VALUES');
	$node->stop('immediate');
	$_->{run}->kill_kill for @sessions;
	$node->start;
	return;
}

sub is_intact
{
	my ($name) = @_;

	is(sql("SELECT ccf_check('dim_ccf')"), sql('SELECT count(*) FROM dim'), "$name: all rows found");
	answers_agree($node, $join, $name);
	return;
}

sub add_rows
{
	sql('INSERT INTO dim SELECT nextval(\'ids\'), i % 10 FROM generate_series(1, 300) i');
	return;
}

sql(q{
	CREATE TABLE flush ();
	CREATE SEQUENCE ids;
	CREATE TABLE dim (id bigint, grp int);
	CREATE TABLE fact AS SELECT generate_series(1, 40000) AS dim_id;
	INSERT INTO dim SELECT nextval('ids'), i % 10 FROM generate_series(1, 10000) i;
	CREATE INDEX dim_ccf ON dim USING ccf (id, grp);
});
add_rows();
crash();
is_intact('after a build and inserts');

# The inserts are still under way, and have had to add segments.
my $writer = $node->background_psql('postgres', on_error_stop => 0);
$writer->query_until(
	qr/started/, q{\echo started
	DO $$ BEGIN LOOP
		INSERT INTO dim SELECT nextval('ids'), i % 10 FROM generate_series(1, 200) i;
		COMMIT;
		PERFORM pg_sleep(0.001);
	END LOOP; END $$;
});
$node->poll_query_until('postgres', 'SELECT count(*) > 16000 FROM dim')
  or die 'the inserts make no progress';
crash($writer);
is_intact('during inserts');

for my $step (@STEPS)
{
	sql('DELETE FROM dim WHERE id % 17 = ' . $step);
	my @sessions = pause_at($node, $step, "SELECT ccf_compact('dim_ccf')");
	add_rows();
	crash(@sessions);
	is_intact("at step $step of a compaction");

	add_rows();
	sql("SELECT ccf_compact('dim_ccf')");
	is_intact("compacted after the stop at step $step");
	is(sql("SELECT segments FROM ccf_stats('dim_ccf')"), 1, 'only the base is left');
}

# Pages that were written but never switched to must be used again.
my @sizes;
for (1 .. 4)
{
	crash(pause_at($node, 3, "SELECT ccf_compact('dim_ccf')"));
	push @sizes, sql("SELECT pg_relation_size('dim_ccf')");
}
is($sizes[-1], $sizes[0], 'interrupted compactions leak no pages');

for my $step (2, 3)
{
	crash(pause_at($node, $step, 'REINDEX INDEX dim_ccf'));
	is_intact("at step $step of REINDEX");

	crash(pause_at($node, $step, 'CREATE INDEX CONCURRENTLY half_ccf ON fact USING ccf (dim_id)'));
	sql('INSERT INTO fact VALUES (3)');
	unlike(explain_analyze($node, $join), qr/half_ccf/, "a build stopped at step $step is not used");
	sql('REINDEX INDEX half_ccf');
	is(sql("SELECT ccf_check('half_ccf')"), sql('SELECT count(*) FROM fact'), 'REINDEX completes it');
	sql('DROP INDEX half_ccf');
}

sql('ALTER TABLE dim SET UNLOGGED');
$node->restart;
is_intact('unlogged, after a clean restart');
crash();
is(sql("SELECT ccf_check('dim_ccf'), ccf_contains('dim_ccf', 3)"),
	'0|f', 'a crash empties an unlogged index');
add_rows();
is_intact('unlogged, filled again');

# With this setting a new index is synced at commit, not logged.
sql('ALTER TABLE dim SET LOGGED');
$node->append_conf('postgresql.conf',
	"wal_level = minimal\nmax_wal_senders = 0\nwal_skip_threshold = 0\n");
$node->restart;
sql(q{
	BEGIN;
	TRUNCATE dim;
	INSERT INTO dim SELECT i, i % 10 FROM generate_series(1, 5000) i;
	REINDEX INDEX dim_ccf;
	INSERT INTO dim SELECT i, i % 10 FROM generate_series(5001, 6000) i;
	COMMIT;
});
crash();
is_intact('with wal_level = minimal');

done_testing();
