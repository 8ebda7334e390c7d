# A CCF Scan of a large table joins the other scans of it, as a sequential scan does.

use strict;
use warnings FATAL => 'all';

use CcfTest;
use Test::More;

my $node = new_node('synchronized', "shared_buffers = 2MB\n");
my $join = 'FROM fact JOIN dim ON id = k WHERE grp = 3';
my $settings = 'SET enable_nestloop = off; SET enable_mergejoin = off; SET ccf.pushdown = always;';

sub sql { return $node->safe_psql('postgres', shift); }
sub first_row { return sql("$settings @_ SELECT n $join LIMIT 1"); }

sql(q{
	CREATE TABLE dim AS SELECT i AS id, i % 10 AS grp FROM generate_series(0, 99) i;
	CREATE TABLE fact AS SELECT i AS n, i % 100 AS k FROM generate_series(1, 100000) i;
	CREATE INDEX ON dim USING ccf (id, grp);
	ANALYZE});
like(sql("$settings EXPLAIN SELECT n $join LIMIT 1"), qr/CCF Scan\) on fact/, 'the scan is ours');
is(first_row(), 3, 'alone, it begins at the first page');

sql('SELECT FROM fact WHERE n = 50000 LIMIT 1');
cmp_ok(first_row(), '>', 40000, 'it begins where another scan has come to');
is(first_row('SET synchronize_seqscans = off;'), 3, 'unless that is turned off');
answers_agree($node, "SELECT count(*), sum(n) $join", 'it goes round to the first page');
is( sql("$settings SET max_parallel_workers_per_gather = 2; SET parallel_setup_cost = 0;
		SET min_parallel_table_scan_size = 0; SELECT count(*), sum(n) $join"),
	'10000|499980000',
	'so do its workers');

sql("$settings SELECT n $join AND n > 80000 LIMIT 1");
cmp_ok(sql('SELECT n FROM fact LIMIT 1'), '>', 70000, 'other scans join it');

done_testing();
