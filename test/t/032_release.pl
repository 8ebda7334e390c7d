# What the released library stored is read, written and vacuumed by this one, both
# before and after ALTER EXTENSION UPDATE.
#
# CCF_RELEASE is a build of the released commit.  A database runs that library for
# as long as its functions name it, which takes no second installation.

use strict;
use warnings FATAL => 'all';

use CcfTest;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $release = $ENV{CCF_RELEASE}
  or plan skip_all => 'the released commit cannot be built without the git history';

my $node = PostgreSQL::Test::Cluster->new('release');
$node->init;
$node->append_conf('postgresql.conf', "autovacuum = off\njit = off\nmax_parallel_workers = 0");
$node->start;

sub sql { return $node->safe_psql('postgres', shift); }

sub switch_library
{
	my ($from, $to) = @_;

	return sql("UPDATE pg_proc SET probin = '$to' WHERE probin = '$from'");
}

my %indexes = (
	(map { $_ => [ "(id, year, mood) WITH (variant = $_)", 'id', q{'year', year, 'mood', mood} ] }
		  qw(chained mixed bloom plain)),
	encoded => [
		'(id, year ccf_ops (encoding = hash), day ccf_ops (encoding = dyadic), name ccf_ops (encoding = bins))',
		'id', q{'year', year, 'day', day, 'name', name}
	],
	by_text => [ '(name, price)', 'name', q{'price', price} ],
	by_enum => [ '(id, mood, year) WITH (key_columns = 2)', 'ROW(id, mood)', q{'year', year} ],
	by_citext => [ '(label, day)', 'label', q{'day', day} ],
	by_expression => [ '(lower(name), year) WHERE id > 0', 'lower(name)', q{'year', year} ]);

sub add_items
{
	my ($first, $last) = @_;

	return sql(
		qq{INSERT INTO item
		SELECT i, 1970 + i % 50, (enum_range(NULL::mood))[1 + i % 3], 'Item ' || i, 'ITEM ' || i,
			i / 4.0, date '2000-01-01' + i % 3000
		FROM generate_series($first, $last) i});
}

# The rows that pass, false positives and all: a change of hash would show in those.
# "wanted" has the stored rows, as many with other values, and as many absent keys.
sub answers
{
	my ($filter) = @_;
	my %answers;

	for my $name (keys %indexes)
	{
		my (undef, $key, $preds) = @{ $indexes{$name} };
		my $from = 'SELECT count(*), sum(id) FROM wanted WHERE';

		$answers{$name} = sql(
			$filter eq 'index'
			? "$from ccf_contains('$name', $key, jsonb_build_object($preds))"
			: "$from ccf_contains((SELECT whole FROM saved WHERE name = '$name'), $key,
					jsonb_build_object($preds));
				$from ccf_contains((SELECT keys FROM saved WHERE name = '$name'), $key)");
	}
	$answers{aggregates} = sql(
		q{SELECT count(*) FILTER (WHERE ccf_contains(keys, id)),
			count(*) FILTER (WHERE ccf_contains(whole, id, jsonb_build_object('year', year)))
		FROM wanted, saved WHERE saved.name = 'aggregates'}) if $filter eq 'value';
	return \%answers;
}

sub all_are_whole
{
	my ($name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	is( sql(q{SELECT DISTINCT ccf_check(index) FROM ccf_indexes WHERE "table" = 'item'::regclass}),
		sql('SELECT count(*) FROM item'), "$name: every index has every row");
	answers_agree($node, 'SELECT count(*), sum(w.id) FROM wanted w JOIN item i USING (id) WHERE i.year = 1990',
		$name);
	return;
}

# The cast was implicit, which let an overload for oid in the extension's schema capture the call.
is( slurp_file('sql/ccf--1.0.sql'),
	slurp_file("$release/sql/ccf--1.0.sql") =~ s/THEN c\.oid END\K/::regclass/r,
	'the released script is unchanged, but for a cast that is written out');

sql("CREATE EXTENSION ccf VERSION '1.0'; CREATE EXTENSION citext");
switch_library('$libdir/ccf', "$release/ccf");
sql(
	q{
	CREATE TYPE mood AS ENUM ('sad', 'calm', 'glad');
	CREATE TABLE item (id int, year int, mood mood, name text, label citext, price numeric, day date)});
add_items(1, 3000);
sql(
	q{
	CREATE TABLE wanted AS TABLE item
		UNION ALL SELECT id, year + 1, mood, name, label, price + 1, day + 500 FROM item
		UNION ALL SELECT -id, year, mood, name || '!', (label || '!')::citext, price, day FROM item;
	CREATE VIEW users_view AS SELECT * FROM ccf_indexes});
sql("CREATE INDEX $_ ON item USING ccf $indexes{$_}[0]") for keys %indexes;
add_items(3001, 3200);

# One compaction is left unfinished.
my ($gate, $compactor) = pause_at($node, 3, "SELECT ccf_compact('chained')");
sql("SELECT pg_cancel_backend(pid) FROM pg_locks WHERE locktype = 'advisory' AND NOT granted");
$compactor->query('SELECT');
$_->quit for $compactor, $gate;

sql(
	q{
	CREATE TABLE saved AS
		SELECT index::text AS name, ccf_export(index) AS whole, ccf_filter(index) AS keys FROM ccf_indexes;
	INSERT INTO saved SELECT 'aggregates', ccf_agg(r), ccf_agg(id) FROM (SELECT id, year FROM item) r;

	CREATE FUNCTION sees_schema(int) RETURNS bool IMMUTABLE LANGUAGE plpgsql
		AS $$ BEGIN RETURN to_regtype('mood') IS NOT NULL; END $$;
	CREATE TABLE harmed (id int);
	CREATE INDEX harmed_ccf ON harmed USING ccf (id, sees_schema(id));
	INSERT INTO harmed VALUES (1);
	SET search_path = '';
	VACUUM public.harmed});
is(sql(q{SELECT ccf_contains('harmed_ccf', 1, '{"sees_schema": true}')}),
	'f', 'the released library is in use, and its VACUUM loses a row');

my %released = map { $_ => answers($_) } qw(index value);

switch_library("$release/ccf", '$libdir/ccf');
$node->restart;

my ($finder) = slurp_file('docs/operations.md') =~ /^### From 1\.0\n.*?^```sql\n(.*?)^```/ms;
my $errors;

$node->psql('postgres', $finder, stderr => \$errors);
like($errors, qr/index "harmed_ccf" lacks row/, 'the query of the upgrade notes finds that index');
sql('DROP TABLE harmed');
is($node->psql('postgres', $finder), 0, 'and no other');

is_deeply(answers($_), $released{$_}, "each $_ answers as it did") for qw(index value);
all_are_whole('as released');

# The first of these writes the new metapage, and the last drops the old segments.
for my $step (@STEPS)
{
	my @sessions = pause_at($node, $step, "SELECT ccf_compact('plain')");

	add_items(10000 + $step, 10000 + $step);
	$node->stop('immediate');
	$_->{run}->kill_kill for @sessions;
	$node->start;
	all_are_whole("crash at step $step of a migration");
}

my $next = 3201;
for my $stage ('SQL 1.0', 'after the update')
{
	add_items($next, $next + 999);
	$next += 1000;
	sql("UPDATE item SET year = year + 1 WHERE id % 7 = 0; DELETE FROM item WHERE id % 11 = $next % 11");
	all_are_whole("$stage, written");

	sql('VACUUM item');
	is(sql('SELECT index FROM ccf_indexes WHERE compaction_due OR segments > 1'),
		'by_citext', "$stage: VACUUM compacts all that are built in");
	sql("SELECT ccf_compact('by_citext')");
	all_are_whole("$stage, compacted");
	sql('SET client_min_messages = warning; ALTER EXTENSION ccf UPDATE');
}

is_deeply(answers('value'), $released{value}, 'each value still answers as it did');
is(sql('SELECT index FROM ccf_indexes WHERE wait_reason IS NOT NULL'), 'by_citext', 'the view has its new column');
is(sql('SELECT count(*) FROM users_view'), scalar keys %indexes, 'and a view over it is kept');

done_testing();
