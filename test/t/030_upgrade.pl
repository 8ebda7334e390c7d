# Indexes and stored values answer after pg_upgrade as they did before it.
#
# The old server is the installation in CCF_OLD_INSTALL, or else of the same version.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

# Each index, with the key and the predicates that probe it, as expressions over n.
my %probes = (
	item_chained => q{n, '{"year": 1990, "mood": "glad"}'},
	item_mixed => q{n, '{"year": {">": 2010}}'},
	item_bloom => q{n, '{"mood": "sad"}'},
	item_plain => q{n, '{"year": [1975, 1976]}'},
	item_text => q{'item ' || n, '{"day": {"<": "2001-01-01"}}'},
	item_citext => q{('Item ' || n)::citext, '{"label": {"<": "item 2"}}'},
	item_numeric => q{n / 4.0, '{"year": 2000}'},
	item_pair => q{ROW(n, (enum_range(NULL::mood))[1 + n % 3]), '{"year": 1980}'},
	sale_ccf => q{n, '{}'});

my $join = q{SELECT count(*), sum(s.amount) FROM sale s JOIN item i ON i.id = s.item_id
	WHERE i.year = 1990 AND i.mood = 'glad'};

sub add_items
{
	my ($node, $first, $count) = @_;

	return $node->safe_psql(
		'postgres', qq{
		INSERT INTO item
		SELECT n, 1970 + n % 50, (enum_range(NULL::mood))[1 + n % 3], 'item ' || n,
			'ITEM ' || n, n / 4.0, date '2000-01-01' + n % 3000
		FROM generate_series($first, $first + $count - 1) n});
}

# The keys that pass, false positives and all: a change of hash would show in those.
sub answers
{
	my ($node) = @_;
	my %answers;

	while (my ($name, $probe) = each %probes)
	{
		my ($key) = $probe =~ /^(.*), '\{/;

		$answers{$name} = $node->safe_psql(
			'postgres', qq{
			SELECT count(*), sum(n) FROM generate_series(1, 20000) n
			WHERE ccf_contains('$name', $probe);
			SELECT count(*), sum(n) FROM generate_series(1, 20000) n
			WHERE ccf_contains((SELECT whole FROM saved WHERE name = '$name'), $probe);
			SELECT count(*), sum(n) FROM generate_series(1, 20000) n
			WHERE ccf_contains((SELECT keys FROM saved WHERE name = '$name'), $key)});
	}
	return \%answers;
}

sub check_indexes
{
	my ($node, $rows, $when) = @_;

	is( $node->safe_psql(
			'postgres',
			q{SELECT count(*), min(rows), max(rows) FROM ccf_indexes, ccf_check(index) rows
			WHERE "table" = 'item'::regclass}),
		"8|$rows|$rows",
		"every index finds every row $when");
	return;
}

my $old = PostgreSQL::Test::Cluster->new('old', install_path => $ENV{CCF_OLD_INSTALL});
$old->init;
$old->append_conf('postgresql.conf', 'autovacuum = off');
$old->start;
$old->safe_psql(
	'postgres', q{
	CREATE EXTENSION ccf;
	CREATE EXTENSION citext;
	CREATE TYPE mood AS ENUM ('sad', 'calm', 'glad');
	-- pg_upgrade keeps the OID of neither this collation nor citext's functions.
	CREATE COLLATION bytewise FROM "C";
	CREATE TABLE item (id int, year int, mood mood, label text COLLATE bytewise,
		code citext, price numeric, day date);
	CREATE TABLE sale AS SELECT n / 5 AS item_id, n AS amount FROM generate_series(1, 50000) n});
add_items($old, 1, 8000);
$old->safe_psql(
	'postgres', q{
	CREATE INDEX item_chained ON item USING ccf (id, year, mood);
	CREATE INDEX item_mixed ON item USING ccf (id, year) WITH (variant = mixed);
	CREATE INDEX item_bloom ON item USING ccf (id, mood) WITH (variant = bloom);
	CREATE INDEX item_plain ON item USING ccf (id, year ccf_ops (encoding = bins, bits = 4))
		WITH (variant = plain, key_bits = 9);
	CREATE INDEX item_text ON item USING ccf (label, day);
	CREATE INDEX item_citext ON item USING ccf (code, label);
	CREATE INDEX item_numeric ON item USING ccf (price, year);
	CREATE INDEX item_pair ON item USING ccf (id, mood, year) WITH (key_columns = 2);
	CREATE INDEX sale_ccf ON sale USING ccf (item_id)});

# These go to the segments that take inserts.
add_items($old, 8001, 2000);
$old->safe_psql(
	'postgres', q{
	CREATE TABLE saved AS
	SELECT index::text AS name, ccf_export(index) AS whole, ccf_filter(index) AS keys
	FROM ccf_indexes});
my $before = answers($old);
my $joined = $old->safe_psql('postgres', "SET ccf.pushdown = off; $join");
note 'upgrading from PostgreSQL ' . $old->safe_psql('postgres', 'SHOW server_version');
$old->stop;

my $new = PostgreSQL::Test::Cluster->new('new');
$new->init;
$new->append_conf('postgresql.conf', 'autovacuum = off');

# pg_upgrade leaves scripts in the current directory.
chdir $PostgreSQL::Test::Utils::tmp_check or die "could not change directory: $!";
command_ok(
	[
		'pg_upgrade', '--no-sync', '--socketdir' => $new->host,
		'--old-bindir' => $old->config_data('--bindir'),
		'--new-bindir' => $new->config_data('--bindir'),
		'--old-datadir' => $old->data_dir, '--new-datadir' => $new->data_dir,
		'--old-port' => $old->port, '--new-port' => $new->port
	],
	'pg_upgrade succeeds');
$new->start;

my $after = answers($new);
for my $name (sort keys %probes)
{
	my ($count) = $before->{$name} =~ /^(\d+)/;

	ok($count > 0 && $count < 12000, "$name passes some keys and stops others");
	is($after->{$name}, $before->{$name}, "$name and its stored values pass the same keys");
}
check_indexes($new, 10000, 'after the upgrade');

$new->safe_psql('postgres', 'ANALYZE');
like(
	$new->safe_psql('postgres', "SET ccf.pushdown = always; EXPLAIN ANALYZE $join"),
	qr/Rows Removed by CCF: [1-9]/,
	'the planner filters with the old indexes');
is($new->safe_psql('postgres', "SET ccf.pushdown = always; $join"),
	$joined, 'the join has the same answer');

add_items($new, 10001, 2000);
check_indexes($new, 12000, 'after more inserts');
$new->safe_psql('postgres', 'SELECT ccf_compact(index) FROM ccf_indexes');
check_indexes($new, 12000, 'after compaction');

done_testing();
