# The manual's ways to turn ccf off work in a connection that has not loaded the library.

use strict;
use warnings FATAL => 'all';

use CcfTest;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = new_node('switches');
my %way = slurp_file('docs/troubleshooting.md') =~ /^\| ([^|`]+) \| `([^`]*ccf\.pushdown[^`]*)`/mg;
my @as_app = (extra_params => [ '--username' => 'app' ]);

$node->safe_psql('postgres', 'CREATE ROLE app LOGIN; CREATE DATABASE shop OWNER app');
$node->safe_psql(
	'shop', q{
	CREATE EXTENSION ccf;
	CREATE TABLE dim AS SELECT i AS id, i % 100 AS grp FROM generate_series(1, 1000) i;
	CREATE TABLE fact AS SELECT i AS n, i % 1000 AS k FROM generate_series(1, 50000) i;
	CREATE INDEX ON dim USING ccf (id, grp);
	ANALYZE dim, fact;
	CREATE FUNCTION report() RETURNS bool LANGUAGE plpgsql AS $$
	DECLARE
		plan text;
	BEGIN
		EXECUTE 'EXPLAIN (FORMAT JSON) SELECT n FROM fact JOIN dim ON id = k WHERE grp = 1' INTO plan;
		RETURN plan LIKE '%CCF Filter%';
	END $$;
	CREATE FUNCTION group_of(k int) RETURNS int LANGUAGE plpgsql STABLE PARALLEL SAFE
		AS 'BEGIN RETURN (SELECT grp FROM dim WHERE id = k); END';
}, @as_app);

# Whether a join is filtered in a new connection of the role's, after some statements.
sub is_filtered
{
	my ($before) = @_;
	my ($status, $output, $errors) =
	  $node->psql('shop', ($before // '') . '; SELECT report()', @as_app);

	return $status == 0 && $errors eq '' ? $output =~ s/.*\n//sr : $errors;
}

sub undo
{
	my ($statements) = @_;

	return $statements =~ s/SET ccf\.pushdown = off/RESET ccf.pushdown/r;
}

is(scalar keys %way, 7, 'the manual has seven ways, all of which follow');
is(is_filtered(), 't', 'the join is filtered by default');
is(is_filtered($way{'A session'}), 'f', 'a session');
is(is_filtered("BEGIN; $way{'A transaction'}"), 'f', 'a transaction');
is(is_filtered("BEGIN; $way{'A transaction'}; SELECT report(); COMMIT"), 't', 'and not after it');
{
	local ($ENV{PGOPTIONS}) = $way{"A client's connections"} =~ /^PGOPTIONS='(.*)'$/;
	is(is_filtered(), 'f', 'a client');
}

for my $scope ('A function', "A role's new connections", "A database's new connections")
{
	$node->safe_psql('shop', $way{$scope}, @as_app);
	is(is_filtered(), 'f', lc $scope);
	$node->safe_psql('shop', undo($way{$scope}), @as_app);
	is(is_filtered(), 't', 'and on again');
}

# The server reads its files a moment after it is told to.
$node->safe_psql('shop', $way{'The server'});
ok($node->poll_query_until('shop', 'SELECT NOT report()'), 'the server');

SKIP:
{
	my $version = $node->safe_psql('shop', 'SHOW server_version_num');

	skip 'this minor version loses the setting', 1
	  if $version < 150009 || ($version >= 160000 && $version < 160005);
	is( is_filtered(
			q{
		SET parallel_setup_cost = 0; SET min_parallel_table_scan_size = 0;
		SELECT sum(group_of(k)) FROM fact WHERE n % 1000 = 1}),
		'f',
		'it stays off if the library is loaded during a parallel query');
}

$node->safe_psql('shop', undo($way{'The server'}));
ok($node->poll_query_until('shop', 'SELECT report()'), 'and on again');

done_testing();
