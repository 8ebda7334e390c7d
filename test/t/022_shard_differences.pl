# Shards that are not as the head declares them, and filters carried by hand.

use strict;
use warnings FATAL => 'all';

use CcfShards;
use Test::More;

my ($head, @shards) = new_cluster();
my $always = 'SET ccf.pushdown = always';
my $types = q{
	CREATE DOMAIN code AS varchar(8);
	CREATE TYPE colour AS ENUM ('c1', 'c2', 'c3', 'c4', 'c5', 'c6', 'c7', 'c8', 'c9')};
my $caseless = q{
	CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false)};

$_->safe_psql('postgres', $types) for $shards[0], $head;
my $has_icu = !grep { $_->psql('postgres', $caseless) != 0 } $shards[0], $head;

# Joins a local table with a foreign one.  Each key is an expression in i.
sub check_keys
{
	my ($check, %case) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	my $declared = $case{declared} // $case{local};
	my $remote = $case{remote} // $declared;
	my $server = $case{server} // 'shard0';
	my $remote_key = $case{remote_key} // $case{key};

	$shards[0]->safe_psql(
		$case{server} // 'postgres', qq{
		DROP TABLE IF EXISTS far;
		CREATE TABLE far (k $remote, i int);
		INSERT INTO far SELECT $remote_key, i FROM generate_series(1, 9) i});
	$head->safe_psql(
		'postgres', qq{
		DROP TABLE IF EXISTS near;
		DROP FOREIGN TABLE IF EXISTS far;
		CREATE TABLE near (k $case{local}, wanted bool);
		INSERT INTO near SELECT $case{key}, i < 4 FROM generate_series(1, 9) i;
		CREATE INDEX ON near USING ccf (k, wanted);
		CREATE FOREIGN TABLE far (k $declared, i int) SERVER $server});
	$check->(
		$head,
		'SELECT sum(i) FROM far JOIN near ON far.k = near.k WHERE wanted',
		"$case{local} = $declared, which is $remote on $server",
		"$always; SET enable_nestloop = off");
	return;
}

my $text = q{'k' || i};
my $day = q{date '2020-01-01' + i};

check_keys(\&is_sent, local => $_, key => 'i') for 'smallint', 'bigint';
check_keys(\&is_sent, local => $_, key => $text) for 'text', 'varchar(8)', 'char(8)', 'code';
check_keys(\&is_sent, local => $_, key => $day) for 'date', 'timestamp(0)', 'timestamptz';
check_keys(\&is_sent, local => $_, key => "md5(i::text)::$_") for 'uuid', 'bytea';

# Differences that leave hashes alone
check_keys(\&is_sent, local => 'bigint', declared => 'int', remote => 'smallint', key => 'i');
check_keys(\&is_sent, local => 'text', remote => 'varchar(8) COLLATE "POSIX"', key => $text);
check_keys(\&is_sent, local => 'name', declared => 'text', key => $text);

# Those that the head knows of
check_keys(\&is_not_sent, local => 'colour', key => q{('c' || i)::colour});
check_keys(\&is_not_sent, local => 'numeric', key => 'i');
check_keys(\&is_not_sent, local => 'name', remote => 'text', key => "i || repeat('x', 70)");

# Those that only the shard can see
check_keys(\&is_ignored, local => 'int', remote => $_, key => 'i') for 'text', 'numeric';
check_keys(\&is_ignored, local => 'text', remote => 'int', key => 'i');
check_keys(\&is_ignored, local => 'text', remote => 'colour', key => q{('c' || i)::colour});
check_keys(\&is_ignored, local => 'text', remote => 'char(4)', key => "$text || '  '");
check_keys(\&is_ignored, local => 'timestamp', remote => 'date', key => $day);
check_keys(\&is_ignored, local => 'timestamptz', remote => 'timestamp', key => $day);
check_keys(\&is_ignored, local => $_, remote => 'text', key => "$text || '            '")
  for 'varchar(4)', 'code';
check_keys(\&is_ignored, local => 'timestamp(0)', remote => 'timestamp', key => "$day + interval '0.3 s'");

SKIP:
{
	skip 'this server has no ICU', 4 unless $has_icu;
	check_keys(\&is_not_sent, local => 'text COLLATE caseless', key => $text, remote_key => "upper($text)");
	check_keys(\&is_ignored, local => 'text', remote => 'text COLLATE caseless', key => $text);
}

sub add_database
{
	my ($name, $options, $setup) = @_;

	$shards[0]->safe_psql('postgres', "CREATE DATABASE $name TEMPLATE template0 $options");
	$shards[0]->safe_psql($name, $setup);
	add_server($head, $name, $shards[0], $name);
	return;
}

my $encoding = $head->safe_psql('postgres', 'SHOW server_encoding') eq 'UTF8' ? 'LATIN1' : 'UTF8';
add_database('recoded', "ENCODING $encoding LOCALE 'C'", 'CREATE EXTENSION ccf');
check_keys(\&is_sent, server => 'recoded', local => 'int', key => 'i');
check_keys(\&is_ignored, server => 'recoded', local => 'text',
	key => q{convert_from('\xe9', 'LATIN1') || i});

# Returns the error from a join with a table in that database.
sub join_error
{
	my ($server) = @_;

	$shards[0]->safe_psql($server, 'CREATE TABLE far AS SELECT 300 AS k');
	my (undef, undef, $error) = $head->psql(
		'postgres', qq{
		CREATE FOREIGN TABLE $server (k int) SERVER $server OPTIONS (table_name 'far');
		$always;
		SELECT * FROM $server JOIN dim ON id = k WHERE grp = 3});
	return $error;
}

add_database('bare', '', 'SELECT');
like(join_error('bare'), qr/type "public.ccf" does not exist/, 'a shard that lacks the extension');

# Stands for another release, by changing the version in each value that arrives.
add_database(
	'aged', '', q{
	CREATE SCHEMA hidden;
	CREATE EXTENSION ccf SCHEMA hidden;
	CREATE DOMAIN ccf AS text;
	CREATE FUNCTION ccf_contains(filter ccf, key int) RETURNS bool
		RETURN hidden.ccf_contains(set_byte(decode(filter, 'base64'), 3, 99)::hidden.ccf, key)});
like(
	join_error('aged'),
	qr/format version 99, and this server reads versions 1 to 2\nHINT: .*same release/,
	'a shard that cannot read the format');

# By hand, the other way: a shard's filter thins out a table on the head, or on another shard.
$shards[0]->safe_psql(
	'postgres', q{
	CREATE INDEX fact_ccf ON fact USING ccf (k, n);
	CREATE VIEW early_keys AS SELECT ccf_filter('public.fact_ccf', '{"n": {"<": 400}}') AS filter});
$head->safe_psql('postgres', 'CREATE FOREIGN TABLE early_keys (filter ccf) SERVER shard0');

for my $case ([ 'dim', 'id', 5000 ], [ 'fact1', 'k', 20000 ])
{
	my ($table, $key, $rows) = @$case;
	my $filtered = "FROM $table WHERE ccf_contains((SELECT filter FROM early_keys), $key)";
	my $exact = "$key IN (SELECT k FROM fact0 WHERE n < 400)";
	my ($scan) = grep { ($_->{'Relation Name'} // '') eq $table }
	  plan_nodes($head, "SELECT * $filtered", $always);

	like($scan->{'Remote SQL'} // $scan->{'Custom Plan Provider'},
		qr/ccf_contains\(\$1|CCF Scan/, "by hand, on $table: the scan applies it");
	cmp_ok($scan->{'Actual Rows'}, '<', $rows / 20, "by hand, on $table: few rows pass");
	is( $head->safe_psql('postgres', "SELECT count(*) $filtered AND $exact"),
		$rows / 50, "by hand, on $table: none is lost");
}

# Each call here is the first query of a connection, on a table without a ccf index.
$head->safe_psql(
	'postgres', q{
	CREATE TABLE copied AS TABLE fact;
	CREATE TABLE saved AS SELECT ccf_filter('dim_ccf', '{"grp": 3}') AS filter;
	ANALYZE copied});
my $literal = $head->safe_psql('postgres', "SELECT quote_literal(filter) || '::ccf' FROM saved");
for my $call (
	q{'dim_ccf', k, '{"grp": 3}'},
	q{'dim_ccf'::regclass, k, '{"grp": 3}'},
	q{ccf_filter('dim_ccf', '{"grp": 3}'), k},
	'(TABLE saved), k', "$literal, k")
{
	like(
		$head->safe_psql('postgres', "EXPLAIN ANALYZE SELECT * FROM copied WHERE ccf_contains($call)"),
		qr/CCF Scan.*Rows Removed by CCF: 3[89]\d\d\d/s,
		'filtering scan for ' . substr($call, 0, 30));
}

my ($scan) = plan_nodes($head, "SELECT * FROM copied WHERE ccf_contains($literal, k)");
cmp_ok(abs(log($scan->{'Plan Rows'} / $scan->{'Actual Rows'})),
	'<', log(3), 'the rows that pass a constant value are estimated');

done_testing();
