# What the tests of sharding share: a head, two shards, and ways to ask what
# was sent to them.

package CcfShards;

use strict;
use warnings FATAL => 'all';

use CcfTest;
use Exporter 'import';
use JSON::PP;
use Test::More;

our @EXPORT = qw(new_cluster add_server plan_nodes rows_fetched is_sent is_not_sent is_ignored);

sub add_server
{
	my ($head, $name, $shard, $database) = @_;
	my ($host, $port) = ($shard->host, $shard->port);

	$head->safe_psql(
		'postgres', qq{
		CREATE SERVER $name FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '$host',
			port '$port', dbname '$database', extensions 'ccf', async_capable 'true',
			fetch_size '1000');
		CREATE USER MAPPING FOR PUBLIC SERVER $name});
	return;
}

# The head has "dim", in which each of 50 groups has 100 keys.  "fact" has 20000
# rows on each shard, in the order of their keys, and 10 more without a key.  Only
# indexes filter, until a test resets ccf.runtime_filters.
sub new_cluster
{
	my $head = new_node('head');
	my @shards = map { new_node("shard$_") } 0, 1;

	$head->safe_psql(
		'postgres', q{
		CREATE EXTENSION postgres_fdw;
		ALTER DATABASE postgres SET ccf.runtime_filters = off;
		CREATE TABLE dim (id int PRIMARY KEY, grp int, note int);
		INSERT INTO dim SELECT i, i / 100, 0 FROM generate_series(0, 4999) i;
		CREATE INDEX dim_ccf ON dim USING ccf (id, grp);
		CREATE TABLE fact (k int, n int, region int) PARTITION BY LIST (region)});
	for my $i (0, 1)
	{
		$shards[$i]->safe_psql(
			'postgres', qq{
			CREATE TABLE fact (k int, n int, region int);
			INSERT INTO fact SELECT CASE WHEN n < 20000 THEN n / 4 END, n, $i
				FROM generate_series(0, 20009) n;
			ANALYZE fact});
		add_server($head, "shard$i", $shards[$i], 'postgres');
		$head->safe_psql(
			'postgres', qq{
			CREATE FOREIGN TABLE fact$i PARTITION OF fact FOR VALUES IN ($i)
				SERVER shard$i OPTIONS (table_name 'fact')});
	}
	$head->safe_psql('postgres', 'ANALYZE dim, fact');
	return ($head, @shards);
}

my $explain = 'EXPLAIN (ANALYZE, VERBOSE, FORMAT JSON)';

# Runs some commands, and then each query.  Returns their outputs, and undoes their writes.
sub outputs
{
	my ($head, $before, @queries) = @_;
	my $script = join "\\echo ===\n", map { "BEGIN; $_; ROLLBACK;\n" } @queries;

	return split /\n?===\n?/, $head->safe_psql('postgres', ($before // '') . "; $script"), -1;
}

sub parse_plan
{
	my @nodes = (decode_json(shift)->[0]{Plan});

	for (my $i = 0; $i < @nodes; $i++)
	{
		push @nodes, @{ $nodes[$i]{Plans} // [] };
	}
	return @nodes;
}

sub plan_nodes
{
	my ($head, $query, $before) = @_;

	return parse_plan(outputs($head, $before, "$explain $query"));
}

sub rows_fetched
{
	my $rows = 0;

	$rows += $_->{'Actual Rows'} * $_->{'Actual Loops'} for grep { $_->{'Remote SQL'} } @_;
	return $rows;
}

# Tests the answer, and what became of the filter: "sent", "not sent" or "ignored".
sub check_query
{
	my ($expected, $head, $query, $name, $before) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 2;
	my $off = 'SET ccf.pushdown = off';
	my ($plan, $answer, $stock_plan, $stock) =
	  outputs($head, $before, "$explain $query", $query, "$off; $explain $query", "$off; $query");
	my @nodes = parse_plan($plan);
	my $outcome = 'not sent';

	if (grep { ($_->{'Remote SQL'} // '') =~ /ccf_contains/ } @nodes)
	{
		$outcome =
		  rows_fetched(@nodes) < rows_fetched(parse_plan($stock_plan)) ? 'sent' : 'ignored';
	}
	is($outcome, $expected, "$name: $expected");

	die "$name: an empty answer proves nothing" if $stock !~ /[1-9]/;
	is($answer, $stock, "$name: same answer");
	return;
}

# The shard got a filter, and sent fewer rows.
sub is_sent { return check_query('sent', @_); }

sub is_not_sent { return check_query('not sent', @_); }

# The shard got a filter, and sent all its rows.
sub is_ignored { return check_query('ignored', @_); }

1;
