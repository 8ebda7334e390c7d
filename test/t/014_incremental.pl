# Upkeep costs what has changed, keeps its progress when cancelled, and survives a crash.

use strict;
use warnings FATAL => 'all';

use CcfTest;
use PostgreSQL::Test::Cluster;
use Test::More;

my $node = new_node('incremental', "wal_keep_size = 1GB\n", allows_streaming => 1);
my $join = 'SELECT count(*), sum(id) FROM wanted JOIN item USING (id) WHERE grp = 3';
my $last = 0;

sub sql { return $node->safe_psql('postgres', shift); }
sub heap_pages { return sql("SELECT pg_relation_size('item') / 8192"); }
sub journal_files { return scalar(() = glob($node->data_dir . '/base/pgsql_tmp/pgsql_tmp_ccf_*')); }

# Ten rows to a page.
sub add_pages
{
	my $first = $last + 1;

	$last += 10 * shift;
	return sql("INSERT INTO item SELECT i, i % 10, '' FROM generate_series($first, $last) i");
}

# The buffers of the table and its index that a command touches.
sub touched
{
	my ($command) = @_;
	my $total = q{SELECT heap_blks_read + heap_blks_hit + idx_blks_read + idx_blks_hit
		FROM pg_statio_user_tables WHERE relname = 'item'};

	# A session reports its counts as it ends, and the next may start before that.
	$node->poll_query_until('postgres',
		q{SELECT count(*) = 1 FROM pg_stat_activity WHERE backend_type = 'client backend'});
	my @totals = grep { /\d/ } split /\n/,
	  sql("$total; $command; SELECT pg_stat_force_next_flush(); $total");
	return $totals[-1] - $totals[0];
}

sub is_whole
{
	my ($name, $server) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	$server //= $node;

	is($server->safe_psql('postgres', "SELECT ccf_check('item_ccf')"),
		sql('SELECT count(*) FROM item'), "$name: all rows found");
	answers_agree($server, $join, $name);
	return;
}

sub start_over
{
	my ($pages, $definition) = @_;

	sql('DROP TABLE IF EXISTS item; CREATE TABLE item (id int, grp int, pad char(750))');
	$last = 0;
	add_pages($pages);
	return sql("VACUUM FREEZE item; CREATE INDEX item_ccf ON item USING ccf $definition");
}

sql(q{
	CREATE TABLE wanted AS SELECT generate_series(1, 30000) AS id;
	CREATE FUNCTION same(int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN $1; END'});

start_over(2000, '(id, grp)');
add_pages(400);
my $large = touched('VACUUM item');
cmp_ok($large, '<', 0.6 * heap_pages(), 'VACUUM after a fifth was appended reads little more than that');
is(sql("SELECT segments, compaction_due FROM ccf_stats('item_ccf')"), '2|f', 'and is done');
is_whole('appended');

start_over(2000, '(id, same(grp))');
add_pages(400);
cmp_ok(touched("VACUUM item; SELECT ccf_compact('item_ccf')"),
	'<', 0.6 * heap_pages(), 'so does ccf_compact, for an index that waits for it');
is(sql("SELECT segments, compaction_due, ccf_check('item_ccf') FROM ccf_stats('item_ccf')"),
	"2|f|$last", 'and it is done too');

start_over(2000, '(id) WHERE id > 19950');
add_pages(5);
cmp_ok(touched('VACUUM item'), '<', 250, 'a partial index reads only the pages of its rows');
is(sql("SELECT segments, entries FROM ccf_stats('item_ccf')"), '1|100', 'though it is made anew');

# Slowed down, the scan outlasts the interval between saves.
sub cancel_vacuum_at
{
	my ($step) = @_;
	my ($gate, $vacuum) =
	  pause_at($node, $step, 'SET vacuum_cost_delay = 1; SET vacuum_cost_limit = 20; VACUUM item');

	sql("SELECT pg_cancel_backend(pid) FROM pg_locks WHERE locktype = 'advisory' AND NOT granted");
	$vacuum->query('SELECT');
	$_->quit for $vacuum, $gate;
	return;
}

start_over(200, '(id, grp)');
add_pages(1000);
cancel_vacuum_at(2);
is(journal_files(), 2, 'a cancelled compaction leaves its journal');
sql('DELETE FROM item WHERE id BETWEEN 5000 AND 5100; UPDATE item SET grp = 3 WHERE id BETWEEN 7000 AND 7020');
add_pages(5);
cmp_ok(touched('VACUUM item'), '<', 0.5 * heap_pages(), 'the next VACUUM does not read those pages again');
is(sql("SELECT compaction_due FROM ccf_stats('item_ccf')") . journal_files(), 'f0', 'and finishes');
is_whole('resumed');

add_pages(1300);
cancel_vacuum_at(3);
my ($rows_file) = glob($node->data_dir . '/base/pgsql_tmp/pgsql_tmp_ccf_*.rows');
open my $damaged, '+<:raw', $rows_file or die "could not open $rows_file: $!";
print $damaged "\0" x 800;
close $damaged or die "could not write $rows_file: $!";
cmp_ok(touched('VACUUM item'), '>', heap_pages(), 'with a damaged journal, it starts over');
is_whole('started over');

start_over(200, '(id, grp)');
add_pages(600);
cancel_vacuum_at(3) for 1 .. 3;
sql('VACUUM item');
is(sql("SELECT compaction_due FROM ccf_stats('item_ccf')"), 't', 'after three cancels, a VACUUM gives way');
sql("DROP INDEX item_ccf; CREATE INDEX other ON item USING ccf (id); SELECT ccf_compact('other')");
is(journal_files(), 0, 'any compaction removes the journal of a dropped index');

# The rest is replayed by a standby.
$node->append_conf('postgresql.conf', "wal_consistency_checking = generic\n");
$node->restart;
start_over(400, '(id, grp)');
$node->backup('backup');
my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($node, 'backup', has_streaming => 1);
$standby->append_conf('postgresql.conf', "wal_retrieve_retry_interval = 50ms\nmax_standby_streaming_delay = 1s\n");
$standby->start;

sub replicate
{
	# Only a commit that wrote WAL flushes what the others have written.
	sql('INSERT INTO wanted VALUES (0)');
	return $node->wait_for_catchup($standby, 'replay', $node->lsn('flush'));
}

sub crash_at
{
	my ($step, $name) = @_;
	my @sessions = pause_at($node, $step, 'VACUUM item');

	sql("UPDATE item SET grp = 3 WHERE id = 10 * $step");
	add_pages(1);
	replicate();
	is_whole("$name, standby at step $step", $standby);
	$node->stop('immediate');
	$_->{run}->kill_kill for @sessions;
	$node->start;
	is_whole("$name, crash at step $step");
	return;
}

for my $step (@STEPS)
{
	add_pages(40);
	crash_at($step, 'some segments');
	sql('VACUUM item') if $step % 2 == 0;
}
cmp_ok(sql("SELECT segments FROM ccf_stats('item_ccf')"), '>', 1, 'the oldest base stayed');

# With no free page in the file, the new base goes to its end.
sql('REINDEX INDEX item_ccf');
add_pages(1500);
sql('DELETE FROM item WHERE id > 3000');
replicate();
my $too_large = "SELECT free_bytes > bytes / 2 FROM ccf_stats('item_ccf')";
is(sql("VACUUM item; $too_large"), 't', "a little free space is not worth a standby's queries");

$standby->stop;
my @sessions = pause_at($node, $MOVE_STEP, 'VACUUM item');
add_pages(1);
$node->stop('immediate');
$_->{run}->kill_kill for @sessions;
$node->start;
is_whole('crash in a move');
sql('VACUUM item; CREATE INDEX fresh ON item USING ccf (id, grp)');
$standby->start;
replicate();
is( $_->safe_psql('postgres', "SELECT pg_relation_size('item_ccf') <= 2 * pg_relation_size('fresh')"),
	't', 'the file has shrunk on ' . $_->name)
  for $node, $standby;
is_whole('shrunk, standby', $standby);

# A transaction in another database holds back the xmin of the standby's snapshots.
sql('DROP INDEX fresh');
my $old = $node->background_psql('template1');
$old->query_safe('BEGIN; SELECT txid_current()');
my $filters = "SELECT ccf_contains('item_ccf', 5), passes_all FROM ccf_indexes";
sql('DELETE FROM item WHERE id < 1000; VACUUM item');
replicate();
is($standby->safe_psql('postgres', $filters), 'f|', 'the standby filters after VACUUM');

# A concurrent build cannot tell whose rows it left out.  It leaves dead rows in pg_index,
# and pruning those would end the last reader, so give them a page with room.
sql(q{
	DROP INDEX item_ccf; VACUUM FULL pg_index; CREATE TABLE filler (n integer);
	DO $$ BEGIN
		WHILE (SELECT max(ctid)::text !~ ',1\)' FROM pg_index) LOOP CREATE INDEX ON filler (n); END LOOP;
	END $$});
my $deleter = $node->background_psql('postgres');
$deleter->query_safe('BEGIN; SELECT txid_current()');
sql('CREATE INDEX CONCURRENTLY item_ccf ON item USING ccf (id, grp)');
replicate();
is($standby->safe_psql('postgres', $filters), 'f|', 'and after a concurrent build');

# The reader must know of this end, or pruning any catalog could cancel it.
$old->query_safe('COMMIT');
$old->quit;
replicate();

# This row is dropped from the index while it is still in the heap.  Its deleter is older
# than the index, and the reader has seen younger transactions end.
my $reader = $standby->background_psql('postgres');
$reader->query_safe('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
$deleter->query_safe("DELETE FROM item WHERE ctid = '(200,1)'; COMMIT");
sql("SELECT ccf_compact('item_ccf')");
replicate();
is($standby->safe_psql('postgres', $filters), 'f|', 'and after ccf_compact');
like($reader->query_safe($filters), qr/^t\|this standby's snapshot/, 'but not for a snapshot that sees that row');
$_->quit for $reader, $deleter;

done_testing();
