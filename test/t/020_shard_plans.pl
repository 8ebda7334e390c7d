# Which queries send a filter to the shards, and what their plans show.

use strict;
use warnings FATAL => 'all';

use CcfShards;
use PostgreSQL::Test::Utils;
use Test::More;

my ($head, @shards) = new_cluster();
my $always = 'SET ccf.pushdown = always';
my $join = 'SELECT count(*), sum(n) FROM fact JOIN dim ON id = k WHERE grp = 3';

sub filter_nodes { return grep { ($_->{'Custom Plan Provider'} // '') eq 'CCF Remote Filter' } @_; }

is_sent($head, $join, 'first query of a connection');

my @nodes = plan_nodes($head, $join);
my @filters = filter_nodes(@nodes);
is_deeply([ map { $_->{'Actual Loops'} } @filters ], [1], 'one filter is made, once');
is_deeply(
	$filters[0]{'CCF Filters'},
	[ { Key => 'fact.k', Index => 'dim_ccf', Predicates => 'grp = 3' } ],
	'JSON names it');
cmp_ok($filters[0]{'Filter Size'}, '<', 100 * 3 + 100, 'it takes under 3 bytes a key');
cmp_ok(rows_fetched(@nodes), '<', 800 * 1.2, 'few rows come back that do not join');
is(scalar(grep { $_->{'Remote SQL'} && $_->{'Async Capable'} } @nodes),
	2, 'both shards are read asynchronously');

my $plan = $head->safe_psql('postgres', "EXPLAIN (VERBOSE, COSTS OFF) $join");
like(
	$plan,
	qr/CCF Filter: fact\.k IN dim_ccf \(grp = 3\)\n +Estimated Filter Size: [23]\d\d bytes/,
	'EXPLAIN shows the filter and its size');
like($plan, qr/WHERE \(public\.ccf_contains\(\$1::public\.ccf, k\)\)/, 'but not its bytes');

# The shard plans a cursor, in a connection that has not loaded the library.
$shards[0]->safe_psql(
	'postgres', q{
	ALTER DATABASE postgres SET session_preload_libraries = auto_explain;
	ALTER DATABASE postgres SET auto_explain.log_min_duration = 0;
	ALTER DATABASE postgres SET auto_explain.log_analyze = on});

sub shard_plan
{
	my $offset = -s $shards[0]->logfile;

	$head->safe_psql('postgres', $join);
	return slurp_file($shards[0]->logfile, $offset);
}

like(
	shard_plan(),
	qr/Custom Scan \(CCF Scan\) on fact.*Rows Removed by CCF: 19\d\d\d/s,
	'the shard runs the filtering scan');
$shards[0]->safe_psql('postgres', 'CREATE INDEX fact_ccf ON fact USING ccf (k)');
like(shard_plan(), qr/Pages Skipped by CCF: (9|10)\d\b/, 'and skips pages if it has an index');
$shards[0]->safe_psql('postgres', 'ALTER DATABASE postgres RESET ALL');

# Join shapes
is_sent($head, $_->[1], $_->[0])
  for (
	[ 'one foreign table', 'SELECT sum(n) FROM fact0 JOIN dim ON id = k WHERE grp = 3' ],
	[ 'semijoin', 'SELECT sum(n) FROM fact WHERE k IN (SELECT id FROM dim WHERE grp < 3)' ],
	[
		'nullable side',
		'SELECT count(*), sum(n) FROM dim LEFT JOIN fact ON id = k AND n % 8 = 0 WHERE grp = 3'
	],
	[
		'inner side of an anti join',
		'SELECT sum(id) FROM dim WHERE grp = 3 AND NOT EXISTS (SELECT FROM fact WHERE k = id AND n < 1400)'
	],
	[ 'a qual that stays on the head', "$join AND n::text || now() NOT LIKE '12%'" ],
	[ 'a scalar subquery as the value', $join =~ s/= 3/= (SELECT min(id) + 3 FROM dim)/r ],
	[ 'in a CTE', "WITH w AS MATERIALIZED ($join) TABLE w" ],
	[ 'in an InitPlan', "SELECT (SELECT sum FROM ($join) s)" ],
	[
		'UNION ALL',
		'SELECT sum(n) FROM (TABLE fact0 UNION ALL TABLE fact1) u JOIN dim ON id = k WHERE grp = 3'
	],
	[
		'UPDATE of the shards',
		'WITH w AS (UPDATE fact SET n = n + id FROM dim WHERE id = k AND grp = 3 RETURNING n) SELECT sum(n) FROM w'
	],
	[
		'DELETE on the head',
		'WITH w AS (DELETE FROM dim USING fact WHERE id = k AND grp = 3 RETURNING id) SELECT sum(id) FROM w'
	]);
is_sent(
	$head, $join,
	'merge join on remote sorts',
	"$always; SET enable_hashjoin = off; SET enable_nestloop = off; SET enable_sort = off");
is_not_sent($head, $_->[1], $_->[0], $always)
  for (
	[ 'preserved side', 'SELECT count(*), sum(id) FROM fact LEFT JOIN dim ON id = k AND grp = 3' ],
	[ 'NOT IN', 'SELECT count(*) FROM fact WHERE k NOT IN (SELECT id FROM dim WHERE grp = 3)' ],
	[ 'an expression as the key', $join =~ s/= k/= coalesce(k, 300)/r ],
	[ 'a volatile qual', "$join AND n + random() >= 0" ]);

# Costs
my $most = $join =~ s/= 3/<> 3/r;
is_not_sent($head, $join =~ s/grp = 3/note = 0/r, 'a filter that removes nothing');
is_not_sent($head, "$most AND n < 3000", 'a filter that outweighs the rows saved');
is_sent($head, $most, 'the same, under always', $always);
is_not_sent($head, $join, 'off', 'SET ccf.pushdown = off');
is_not_sent($head, $join, 'SERIALIZABLE', 'SET default_transaction_isolation = serializable');

# Each source sends a filter of its own.
$head->safe_psql(
	'postgres', q{
	CREATE TABLE other AS SELECT i AS num, i % 4 AS kind FROM generate_series(0, 19999) i;
	CREATE INDEX other_ccf ON other USING ccf (num, kind);
	ANALYZE other});
my $star = $join =~ s/WHERE/JOIN other ON num = n WHERE kind = 1 AND/r;
is_sent($head, $star, 'two sources', $always);
cmp_ok(rows_fetched(plan_nodes($head, $star, $always)), '<', 200 * 1.2, 'both filters apply');
is(scalar(filter_nodes(plan_nodes($head, $star))), 1, 'the larger does not pay after the other');

# A partitioned source sends the union of the partitions that survive pruning.
$head->safe_psql(
	'postgres', q{
	CREATE TABLE pdim (id int, grp int) PARTITION BY RANGE (id);
	CREATE TABLE pdim0 PARTITION OF pdim FOR VALUES FROM (0) TO (2500);
	CREATE TABLE pdim1 PARTITION OF pdim FOR VALUES FROM (2500) TO (5000);
	CREATE INDEX ON pdim USING ccf (id, grp);
	INSERT INTO pdim SELECT id, id % 50 FROM dim;
	CREATE TABLE pfact (k int, n int) PARTITION BY RANGE (k);
	CREATE FOREIGN TABLE pfact0 PARTITION OF pfact FOR VALUES FROM (0) TO (2500)
		SERVER shard0 OPTIONS (table_name 'half');
	CREATE FOREIGN TABLE pfact1 PARTITION OF pfact FOR VALUES FROM (2500) TO (5000)
		SERVER shard1 OPTIONS (table_name 'half')});
$shards[$_]->safe_psql('postgres', "CREATE TABLE half AS SELECT * FROM fact WHERE k / 2500 = $_")
  for 0, 1;
$head->safe_psql('postgres', 'ANALYZE pdim, pfact');

sub indexes_sent
{
	return [ sort map { $_->{'CCF Filters'}[0]{Index} } filter_nodes(plan_nodes($head, @_)) ];
}

my $parts = $join =~ s/dim/pdim/r;
my $alike = $parts =~ s/fact/pfact/r;
my @leaves = ('pdim0_id_grp_idx', 'pdim1_id_grp_idx');
is_sent($head, $parts, 'partitioned source');
is_deeply(indexes_sent($parts), [ join ', ', @leaves ], 'one value has both partitions');
is_deeply(indexes_sent("$parts AND id >= 2500"), [ $leaves[1] ], 'a pruned one is left out');
is_sent($head, $alike, 'partitionwise join', 'SET enable_partitionwise_join = on');
is_deeply(indexes_sent($alike, 'SET enable_partitionwise_join = on'),
	\@leaves, 'each shard gets its own partition');

# What postgres_fdw does by itself
my $pushed = 'SELECT sum(a.n) FROM fact0 a JOIN fact0 b USING (n) JOIN dim ON id = a.k';
@nodes = plan_nodes($head, $pushed, "$always; SET join_collapse_limit = 1; SET enable_mergejoin = off;"
	  . " BEGIN; ALTER SERVER shard0 OPTIONS (fdw_startup_cost '1e9')");
ok(grep({ ($_->{'Remote SQL'} // '') =~ /INNER JOIN/ } @nodes), 'a join can still be pushed down');
is(scalar(filter_nodes(@nodes)), 0, 'and then no filter is planned');
like(
	$head->safe_psql(
		'postgres', "$always; EXPLAIN VERBOSE SELECT * FROM dim
		JOIN (SELECT k, count(*) FROM fact0 GROUP BY k) g ON id = k WHERE grp = 3"),
	qr/Remote SQL: SELECT k, count\(\*\) FROM public.fact GROUP BY 1/,
	'so can an aggregate');

$shards[1]->safe_psql('postgres', 'CREATE INDEX ON fact (k)');
$head->safe_psql('postgres', "ALTER SERVER shard1 OPTIONS (use_remote_estimate 'true')");
is_sent($head, $join, 'remote estimates');
my $lookup = 'SELECT sum(n) FROM fact1 JOIN dim ON id = k WHERE grp = 3 AND id < 302';
my $loops = "$always; SET enable_hashjoin = off; SET enable_mergejoin = off;"
  . " SET enable_material = off; SET cpu_operator_cost = 1";
ok(grep({ ($_->{'Remote SQL'} // '') =~ /k = \$1|\$1::integer = k/ } plan_nodes($head, $lookup, $loops)),
	'a nested loop looks keys up');
is_not_sent($head, $lookup, 'look-ups', $loops);

# Shards differ, and partitions may be local.
$head->safe_psql(
	'postgres', q{
	ALTER SERVER shard1 OPTIONS (DROP extensions);
	CREATE TABLE fact2 PARTITION OF fact FOR VALUES IN (2);
	INSERT INTO fact2 SELECT k, n, 2 FROM fact0;
	ANALYZE fact2});
is_not_sent($head, $join =~ s/fact/fact1/r, 'a server that does not list ccf', $always);
is_sent($head, $join, 'beside one that does');
is_deeply(
	[
		map { $_->{'Remote SQL'} ? $_->{'Remote SQL'} =~ /ccf_contains/ + 0 : $_->{'CCF Filters'}[0]{Index} }
		sort { $a->{'Relation Name'} cmp $b->{'Relation Name'} }
		grep { ($_->{'Relation Name'} // '') =~ /^fact/ } plan_nodes($head, $join)
	],
	[ 1, 0, 'dim_ccf' ],
	'each partition is filtered as it can be');

done_testing();
