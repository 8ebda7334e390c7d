# Collected keys, and keys other than one plain column, on their way to the shards.

use strict;
use warnings FATAL => 'all';

use CcfShards;
use Test::More;

my ($head, @shards) = new_cluster();
my $always = 'SET ccf.pushdown = always';
my $join = 'SELECT count(*), sum(n) FROM fact JOIN dim ON id = k WHERE';

$head->safe_psql(
	'postgres', q{
	ALTER DATABASE postgres RESET ccf.runtime_filters;
	ALTER TABLE dim ADD name text;
	UPDATE dim SET name = 'name ' || id;
	CREATE TABLE pair AS SELECT i AS a, i * 4 + i % 2 * 9 AS b FROM generate_series(0, 4999) i;
	CREATE INDEX ON pair USING ccf (a);
	ANALYZE dim, pair});

sub fetched { return rows_fetched(plan_nodes($head, @_)); }

is_sent($head, "$join name LIKE 'name 12%'", 'a condition that no index decides');
cmp_ok(fetched("$join name LIKE 'name 12%'"), '<', 111 * 8 * 1.1, 'few strangers pass');
is_not_sent($head, "$join name LIKE 'name 12%'", 'not if nothing is to be collected',
	'SET ccf.runtime_filters = off');
is_sent($head, 'SELECT sum(n) FROM fact WHERE k IN (SELECT id FROM dim ORDER BY name LIMIT 20)',
	'a subquery');
is_sent($head, 'SELECT sum(n) FROM fact JOIN (VALUES (3), (77)) v (id) ON id = k', 'VALUES',
	q{LOAD 'ccf'; SET ccf.runtime_filters = 'all'});
is_sent($head, "$join grp = 3" =~ s/FROM fact/FROM (SELECT k, sum(n) AS n FROM fact GROUP BY k) f/r,
	'into a subquery');
is_sent(
	$head,
	'SELECT sum(n) FROM (SELECT k, sum(n) AS n FROM fact GROUP BY k) f JOIN dim ON id = k'
	  . " WHERE name LIKE 'name 12%'",
	'collected keys too');

# The shard is asked before the join has read dim, which stock does only if rows come back.
is( $head->safe_psql('postgres', "$always; $join 1 / note = 1 AND n::text = 'none'"),
	'0|', 'a condition that can fail is not evaluated for the shard');

$head->safe_psql(
	'postgres', q{
	CREATE ROLE reader;
	GRANT SELECT ON dim, fact TO reader;
	ALTER USER MAPPING FOR PUBLIC SERVER shard0 OPTIONS (password_required 'false');
	ALTER USER MAPPING FOR PUBLIC SERVER shard1 OPTIONS (password_required 'false');
	ALTER TABLE dim ENABLE ROW LEVEL SECURITY;
	CREATE POLICY even ON dim USING (id % 2 = 0)});
$_->safe_psql('postgres', 'CREATE ROLE reader LOGIN; GRANT SELECT ON fact TO reader') for @shards;
cmp_ok(fetched("$join grp = 3", 'SET ROLE reader'),
	'<', 50 * 8 * 1.1, 'the shards are not told of keys that a policy hides');

# An index has the hidden keys too, and they stay here even if it may be used.
my $by_index = "$always; SET ccf.runtime_filters = off";
$head->safe_psql('postgres', 'ALTER INDEX dim_ccf SET (filter_under_rls = on)');
is_sent($head, "$join grp = 3", 'an index, for the owner', $by_index);
is_not_sent($head, "$join grp = 3", 'but not under a policy', "$by_index; SET ROLE reader");
my $grouped = $join =~ s/FROM fact/FROM (SELECT k, sum(n) AS n FROM fact GROUP BY k) f/r;
is_sent($head, "$grouped grp = 3 AND id < 900", 'into a subquery, without its range', $by_index);
is_not_sent($head, "$grouped grp = 3", 'nor there under a policy', "$by_index; SET ROLE reader");

my %keys = (
	'arithmetic' => "$join grp = 3" =~ s/= k/= k * 2 + 1/r,
	'arithmetic, with collected keys' => "$join name LIKE 'name 12%'" =~ s/= k/= 1300 - k/r,
	'two columns, neither of which tells alone' =>
	  'SELECT count(*) FROM fact JOIN pair ON a = k AND b = n WHERE b % 7 <> 9');

is_sent($head, $keys{$_}, $_, $always) for sort keys %keys;
cmp_ok(fetched($keys{'two columns, neither of which tells alone'}, $always),
	'<', 5000 * 1.1, 'the columns are tested together');

# The shard must not compute a key for a row that the head would never have joined.
$shards[0]->safe_psql('postgres',
	'CREATE TABLE huge AS SELECT k::int8, n FROM fact UNION ALL VALUES (9223372036854775807, -1)');
$head->safe_psql('postgres',
	'CREATE FOREIGN TABLE huge (k int8, n int) SERVER shard0; ANALYZE huge');
is_sent(
	$head,
	"SELECT count(*) FROM huge JOIN dim ON id = k + 1 WHERE grp = 3 AND n::text NOT LIKE '-%'",
	'a key that overflows', $always);

$shards[0]->safe_psql('postgres',
	q{CREATE TABLE event AS SELECT timestamp '2020-01-01' + n * interval '1 hour' - interval '0.1 s' AS at
		FROM fact});
$head->safe_psql(
	'postgres', q{
	CREATE FOREIGN TABLE event (at timestamp) SERVER shard0;
	CREATE FOREIGN TABLE rounded (at timestamp(0)) SERVER shard0 OPTIONS (table_name 'event');
	CREATE TABLE day AS SELECT date '2020-01-01' + id AS day, grp FROM dim;
	CREATE INDEX ON day USING ccf (day, grp);
	ANALYZE event, rounded, day});
my $days = 'SELECT count(*) FROM event JOIN day ON day = at::date WHERE grp = 3';
is_sent($head, $days, 'the date of a timestamp', $always);
is_not_sent($head, $days =~ s/event/rounded/r, 'but not of one that the head rounds', $always);

SKIP:
{
	my $release = $ENV{CCF_RELEASE}
	  or skip 'the released commit cannot be built without the git history', 8;

	$_->safe_psql('postgres', "UPDATE pg_proc SET probin = '$release/ccf' WHERE probin = '\$libdir/ccf'")
	  for @shards;
	is_sent($head, "$join name LIKE 'name 12%'", 'a released shard takes collected keys');
	is_sent($head, $keys{$_}, "and $_", $always) for sort keys %keys;
}

done_testing();
