# A damaged page gives an error that names the index, never a crash or a "no".

use strict;
use warnings FATAL => 'all';

use CcfTest;
use PostgreSQL::Test::Utils;
use Test::More;

# The server's own checksums would catch the damage first.
my $node = new_node('damage', '', no_data_checksums => 1);

my $PAGE = 8192;
my $CONTENTS = 24;    # where a page's header ends

sub sql { return $node->safe_psql('postgres', shift); }

# Every key is present, and the table is in key order, so it has a range map.
sql(q{
	CREATE TABLE dim AS SELECT i AS id, i % 10 AS grp FROM generate_series(1, 8000) i;
	CREATE INDEX dim_ccf ON dim USING ccf (id, grp);
	INSERT INTO dim SELECT i, i % 10 FROM generate_series(8001, 8500) i;
	CREATE TABLE wanted AS SELECT generate_series(1, 8500, 100) AS id;
	CREATE INDEX wanted_ccf ON wanted USING ccf (id);
	VACUUM (FREEZE, INDEX_CLEANUP off);
});

my $file = $node->data_dir . '/' . sql("SELECT pg_relation_filepath('dim_ccf')");
$node->stop;
my $sound = slurp_file($file);
my $pages = length($sound) / $PAGE;

# Restarts the server with what the function makes of the sound file in $_.
sub damage
{
	my ($change) = @_;
	local $_ = $sound;

	$change->();
	$node->stop('fast', fail_ok => 1);
	open my $out, '>:raw', $file or die "could not open $file: $!";
	print $out $_;
	close $out or die "could not write $file: $!";
	$node->start;
	return;
}

sub flip { substr($_, $_[0], 1) ^= "\x10"; return; }

sub error_of
{
	my (undef, undef, $stderr) = $node->psql('postgres', "\\set VERBOSITY verbose\n$_[0]");
	return $stderr;
}

sub is_reported
{
	my ($query, $message, $name) = @_;

	like(error_of($query), qr/ERROR:  XX002: index "dim_ccf" $message.*HINT:  Please REINDEX/s,
		$name);
	return;
}

my $check = "SELECT ccf_check('dim_ccf')";
my $probe = "SELECT bool_and(ccf_contains('dim_ccf', id)) FROM dim";
my $joins = q{
	SET ccf.pushdown = always;
	SELECT count(*) FROM dim JOIN wanted USING (id);
	SELECT count(*) FROM dim a JOIN dim b USING (id) WHERE b.grp = 1;
};

damage(sub { });
is(sql("$check; $probe; $joins"), "8500\nt\n85\n850", 'the sound index answers');

# The metapage, the map, a base's directory and tiles, and a delta's directory, head, sheet and notes
for my $block (0 .. $pages - 1)
{
	damage(sub { flip($block * $PAGE + 4000) });
	is_reported($check, "is damaged at block $block\\b", "ccf_check finds a bit in block $block");
	is_reported("$probe; $joins", "is damaged at block $block\\b", 'so do queries');
}

# The delta's only sheet, which its page of notes follows
my $last = $pages - 2;
damage(sub { substr($_, $last * $PAGE, $PAGE) = "\0" x $PAGE });
is_reported($probe, "is damaged at block $last", 'a page of zeroes');
is_reported('INSERT INTO dim SELECT generate_series(9001, 9100)',
	"is damaged at block $last", 'stops an insert too');

damage(sub { substr($_, $last * $PAGE, $PAGE) = substr($_, ($last - 1) * $PAGE, $PAGE) });
is_reported($probe, "is damaged at block $last", 'a sound page in the wrong place');

damage(sub { substr($_, $last * $PAGE) = '' });
is_reported($probe, "is damaged at block $last", 'a truncated file');

damage(sub { flip($CONTENTS) });
is_reported($probe, 'is damaged at block 0.*not a ccf metapage', 'another magic number');

damage(sub { substr($_, $CONTENTS + 4, 4) = pack('L', 99) });
is_reported($_, 'has unknown format version 99', "an unknown version: $_")
  for $check, $probe, 'INSERT INTO dim VALUES (1, 1)', 'VACUUM dim';

# An insert updates the checksum, and must not make a damaged page look sound.
damage(sub { flip($last * $PAGE + 4000) });
sql('INSERT INTO dim SELECT generate_series(9001, 9100)');
is_reported($check, "is damaged at block $last", 'damage outlasts inserts');

# Pages that are sound in themselves, but whose writes were lost
damage(sub { });
is_reported($check, 'lacks row \(\d+,\d+\) of table "dim".*No segment', 'a missing entry');

sql('DELETE FROM dim WHERE id > 9000 OR id = 5; VACUUM (INDEX_CLEANUP on) dim');
is(sql("INSERT INTO dim VALUES (7000, 0) RETURNING (ctid::text::point)[0]"),
	0, 'a repeated key lands on the first page');
damage(sub { });
is_reported($check, 'lacks row \(0,\d+\).*outside the range', 'a range that is too narrow');

sql('REINDEX INDEX dim_ccf');
is(sql("$check; $probe"), "8500\nt", 'REINDEX mends it');

done_testing();
