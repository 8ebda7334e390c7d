# However many groups ccf_agg has under way, they share work_mem and one temporary file.

use strict;
use warnings FATAL => 'all';

use CcfTest;
use List::Util qw(max);
use Test::More;

my $work_mem_kb = 1024;
my $node = new_node('agg', "work_mem = ${work_mem_kb}kB\nmax_parallel_workers_per_gather = 0");
my $hashed = 'SET enable_sort = off';
my $parallel = "$hashed; SET max_parallel_workers_per_gather = 2;
	SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0";

$node->safe_psql(
	'postgres', q{
	CREATE TABLE t AS SELECT i % 40 AS g, i % 3 AS h, i AS k FROM generate_series(1, 400000) i;
	ANALYZE t});

# Returns the most memory that a hash aggregate took, and the temporary files opened.
sub measure
{
	my ($settings, $query) = @_;
	my ($plan, $log);

	$node->psql(
		'postgres', "$settings; SET log_temp_files = 0; SET client_min_messages = log;
		EXPLAIN (ANALYZE, TIMING OFF) $query",
		stdout => \$plan, stderr => \$log, on_error_die => 1);
	return (max($plan =~ /Memory Usage: (\d+)kB/g), scalar(() = $log =~ /temporary file/g));
}

for my $case (
	[ 'keys', $hashed, 'ccf_agg(k) FROM t GROUP BY g', 1 ],
	[ 'rows', $hashed, 'ccf_agg(ROW(k, h)) FROM t GROUP BY g', 1 ],
	[ 'large groups', $hashed, 'ccf_agg(ROW(k, g)) FROM t GROUP BY h', 1 ],
	[ 'several calls', $hashed, 'ccf_agg(k), ccf_agg(-k), ccf_agg(ROW(k, g)) FROM t GROUP BY h', 1 ],
	[ 'grouping sets', $hashed, 'ccf_agg(k) FROM t GROUP BY GROUPING SETS (g, h)', 1 ],
	[ 'workers', $parallel, 'ccf_agg(k) FROM t GROUP BY g', 4 ])
{
	my ($name, $settings, $query, $most_files) = @$case;
	my ($memory, $files) = measure($settings, "SELECT $query");

	cmp_ok($memory, '<', $work_mem_kb, "$name: within work_mem");
	cmp_ok($files, '<=', $most_files, "$name: no file for each group");
}

my (undef, $files) = measure('SET enable_hashagg = off', 'SELECT ccf_agg(ROW(k, g)) FROM t GROUP BY h');
is($files, 2, 'sorted groups: one file besides that of the sort');

for my $input ('k % 1000', 'ROW(k % 1000, h)')
{
	my ($memory) =
	  measure("$hashed; SET work_mem = '1GB'", "SELECT ccf_agg($input) FROM t GROUP BY g");

	cmp_ok($memory, '<', 1024, "$input: repeats take no memory");
}

# What went through the file is all there: keys give the same bytes as without GROUP BY.
$node->safe_psql(
	'postgres', q{
	CREATE TABLE alone AS
	SELECT g, (SELECT ccf_agg(k)::bytea FROM t WHERE t.g = s.g) AS f FROM generate_series(0, 39) s (g)});
for my $case ([ 'hashed', $hashed ], [ 'sorted', 'SET enable_hashagg = off' ], [ 'parallel', $parallel ])
{
	my ($name, $settings) = @$case;

	is( $node->safe_psql(
			'postgres', qq{
			$settings; SET work_mem = '64kB';
			CREATE TABLE grouped AS SELECT g, ccf_agg(k) AS keys, ccf_agg(ROW(k, h)) AS rows FROM t GROUP BY g;
			RESET ALL;
			SELECT count(*) FROM grouped JOIN alone USING (g) WHERE keys::bytea = f;
			SELECT sum((SELECT count(*) FROM t
				WHERE t.g = grouped.g AND h = 1 AND NOT ccf_contains(rows, k, '{"f2": 1}'))) FROM grouped;
			DROP TABLE grouped}),
		"40\n0", "$name: nothing is lost");
}

# The hash table is read three times, and then built three times.
for my $filter ('', 'WHERE k > -n')
{
	is( $node->safe_psql(
			'postgres', qq{
			$hashed;
			SELECT sum((SELECT count(*)
				FROM (SELECT g, ccf_agg(k) AS keys FROM t $filter GROUP BY g OFFSET 0) s
				WHERE ccf_contains(keys, s.g + 4000 * n)))
			FROM generate_series(1, 3) n}),
		120, "rescans $filter");
}

done_testing();
