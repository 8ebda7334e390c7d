# A compaction that has no room fails neither VACUUM nor the inserts that had room.

use strict;
use warnings FATAL => 'all';

use CcfTest;
use IPC::Run;
use PostgreSQL::Test::Utils;
use Test::More;

# The small disk is mounted in a namespace, which lasts until its process's input ends.
my $mount_point = PostgreSQL::Test::Utils::tempdir_short();
my ($input, $output) = ('', '');
my $holder = eval {
	IPC::Run::start(
		[
			qw(unshare --map-root-user --mount sh -c),
			'mount -t tmpfs -o size=3m,mode=700 small "$0" && echo "pid $$" && cat', $mount_point
		],
		'<', \$input, '>&', \$output);
};
$holder->pump while $holder && $holder->pumpable && $output !~ /\n/;
plan skip_all => "cannot mount a small file system: $output" unless $output =~ /^pid (\d+)/;

my $disk = "/proc/$1/root$mount_point";
my $node = new_node('full');

sub sql { return $node->safe_psql('postgres', shift); }

# Takes all the room that is left.
sub fill_disk
{
	IPC::Run::run([ 'dd', 'if=/dev/zero', "of=$disk/filler", 'bs=4k' ], '>&', \my $ignored);
	return;
}

sub index_state
{
	return sql('SELECT compaction_due, wait_reason, ccf_check(index) FROM ccf_indexes');
}

sql(
	qq{
	CREATE TABLESPACE small LOCATION '$disk';
	CREATE TABLE item (id int, grp int);
	CREATE INDEX item_ccf ON item USING ccf (id, grp) TABLESPACE small;
	INSERT INTO item SELECT i, i % 10 FROM generate_series(1, 100000) i});

fill_disk();
is($node->psql('postgres', 'VACUUM item'), 0, 'VACUUM succeeds on a full disk');
is(index_state(), 't|not enough disk space|100000', 'and the view says what the index waits for');
is($node->psql('postgres', 'INSERT INTO item VALUES (-1, 1), (1, 1)'), 0, 'inserts go on');

my $errors;
$node->psql('postgres', "\\set VERBOSITY verbose\nSELECT ccf_compact('item_ccf')", stderr => \$errors);
like($errors, qr/53100: not enough disk space to compact index "item_ccf"/, 'ccf_compact says why it fails');
is($node->psql('postgres', 'INSERT INTO item VALUES (-2, 1)'), 0, 'inserts go on after that too');

# The disk fills up under a seal, which an insert then lifts.
my $rows = 100003;
for my $step (1, 2)
{
	unlink "$disk/filler";
	sql("REINDEX INDEX item_ccf; INSERT INTO item SELECT $rows + i, 2 FROM generate_series(1, 15000) i");
	$rows += 15001;

	my ($gate, $vacuum) = pause_at($node, $step, 'VACUUM item');
	fill_disk();
	is($node->psql('postgres', "INSERT INTO item VALUES (-$rows, 1)"), 0, "step $step: an insert finds room");
	unlink "$disk/filler";
	$gate->quit;
	$vacuum->query('SELECT');
	is($vacuum->{stderr}, '', "step $step: VACUUM succeeds");
	$vacuum->quit;
	is(index_state(), "t|not enough disk space|$rows", "step $step: it dropped nothing");
}

sql('VACUUM item');
is(index_state(), "f||$rows", 'with room, the next VACUUM compacts');

$node->stop;
$holder->finish;
done_testing();
