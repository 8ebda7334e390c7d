# Foreign partitions that no key can reach are not read.

use strict;
use warnings FATAL => 'all';

use CcfShards;
use Test::More;

my ($head, @shards) = new_cluster();

# Each table has the rows of shard 0's "fact" that have a key, split over both shards.
sub split_table
{
	my ($name, $method, @bounds) = @_;
	my $columns = '(k int, n int, code text)';
	my $rows = q{SELECT k, n, 'c' || k / 2500 FROM fact WHERE k IS NOT NULL};

	$head->safe_psql('postgres', "CREATE TABLE $name $columns PARTITION BY $method");
	for my $i (0, 1)
	{
		$shards[$i]->safe_psql(
			'postgres', qq{
			CREATE TABLE $name $columns PARTITION BY $method;
			CREATE TABLE ${name}0 PARTITION OF $name FOR VALUES $bounds[0];
			CREATE TABLE ${name}1 PARTITION OF $name FOR VALUES $bounds[1];
			INSERT INTO $name $rows});
		$head->safe_psql('postgres',
			"CREATE FOREIGN TABLE $name$i PARTITION OF $name FOR VALUES $bounds[$i] SERVER shard$i");
	}
	$head->safe_psql('postgres', "ANALYZE $name");
	return;
}

split_table('ranged', 'RANGE (k)', 'FROM (0) TO (2500)', 'FROM (2500) TO (5000)');
split_table('hashed', 'HASH (k)', map { "WITH (MODULUS 2, REMAINDER $_)" } 0, 1);
split_table('listed', 'LIST (code)', map { "IN ('c$_')" } 0, 1);
$head->safe_psql(
	'postgres', q{
	ALTER TABLE dim ADD code text, ADD name text;
	UPDATE dim SET code = 'c' || id / 2500, name = 'name ' || id;
	ANALYZE dim});

sub is_skipped
{
	my ($expected, $query, $name, $before) = @_;
	my $skipped = 0;

	$before = 'SET ccf.pushdown = always; ' . ($before // '');
	$skipped += $_->{'Shards Skipped'} // 0 for plan_nodes($head, $query, $before);
	is($skipped, $expected, "$name: $expected skipped");
	is_sent($head, $query, $name, $before);
	return;
}

my $join = 'SELECT count(*), sum(n) FROM ranged JOIN dim ON id = k WHERE';
my $collect = q{LOAD 'ccf'; SET ccf.runtime_filters = 'all'};

is_skipped(1, "$join grp = 3", 'a range');
is_skipped(1, "$join grp = 25", 'from its first key on');
is_skipped(0, "$join grp IN (24, 25)", 'keys on both sides of the bound');
is_skipped(1, "$join name LIKE 'name 12_'", 'collected keys', $collect);
is_skipped(1, "$join name = 'name 77'" =~ s/ranged/hashed/r, 'a hash', $collect);
is_skipped(0, "$join grp = 3" =~ s/ranged/hashed/r, 'but not of many keys');
is_skipped(1, 'SELECT sum(n) FROM listed WHERE code IN (SELECT code FROM dim WHERE grp = 3)',
	'a list of texts', $collect);
is_skipped(0, "$join grp = 3" =~ s/= k/= n/r, 'another column');
is_skipped(0, "$join grp = 25" =~ s/= k/= k + 2400/r, 'an expression');
is_skipped(
	1,
	'SELECT count(*) FROM dim JOIN ranged a ON id = a.k JOIN ranged b ON id = b.n WHERE grp = 30',
	'only the scan whose key it is');
is_skipped(
	1,
	"SELECT g, ($join grp = g) FROM unnest('{3, 30, 4}'::int[]) g" =~ s/count\(\*\), //r,
	'each call has keys of its own');

my @scans = grep { $_->{'Remote SQL'} } plan_nodes($head, "$join grp = 3");
is(scalar(grep { $_->{'Async Capable'} } @scans), 2, 'the scans stay asynchronous');

$shards[1]->safe_psql(
	'postgres', q{
	ALTER TABLE ranged1 RENAME TO hidden;
	CREATE FUNCTION refuse() RETURNS SETOF hidden LANGUAGE plpgsql
		AS 'BEGIN RAISE ''the shard was read''; END';
	CREATE VIEW ranged1 AS SELECT * FROM refuse()});
is($head->safe_psql('postgres', "$join grp = 3"), '400|559800', 'a skipped shard reads nothing');
like(($head->psql('postgres', "$join grp = 30"))[2], qr/the shard was read/, 'unlike another');

done_testing();
