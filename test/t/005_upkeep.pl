# The index looks after itself: its accuracy and size under growth and churn.

use strict;
use warnings FATAL => 'all';

use CcfTest;
use List::Util 'max';
use Test::More;

my $node = new_node('upkeep', "autovacuum_naptime = 1s\nmax_wal_size = 1GB\n");

sub sql { return $node->safe_psql('postgres', shift); }
sub size_of { return sql("SELECT pg_relation_size('$_[0]')"); }

# Unlogged, because only the index's contents matter here.
sql(q{
	CREATE UNLOGGED TABLE grown (id int, grp int);
	CREATE INDEX grown_ccf ON grown USING ccf (id, grp);
	INSERT INTO grown SELECT i, i % 10 FROM generate_series(1, 3000000) i;
});
cmp_ok(false_positive_rate($node, 'grown_ccf', 'SELECT generate_series(-100000, -1)'),
	'<', 0.03, 'false positives after 3 million rows went into an empty index');
is( sql(q{SELECT bool_and(ccf_contains('grown_ccf', i)) FROM generate_series(1, 3000000, 29) i}),
	't', 'their keys are found');
sql('DROP TABLE grown');

sql(q{
	CREATE TABLE halved AS SELECT i AS id, i % 10 AS grp FROM generate_series(1, 300000) i;
	CREATE INDEX halved_ccf ON halved USING ccf (id, grp);
	DELETE FROM halved WHERE id % 2 = 0;
	VACUUM halved;
	CREATE INDEX fresh_ccf ON halved USING ccf (id, grp);
});
my $absent = 'SELECT generate_series(2, 600000, 2)';
cmp_ok(
	false_positive_rate($node, 'halved_ccf', $absent),
	'<=',
	1.5 * false_positive_rate($node, 'fresh_ccf', $absent),
	'false positives after half the keys were deleted and vacuumed');

# Each round replaces a quarter of the keys.
sql(q{
	CREATE TABLE queue AS SELECT i AS id, i % 10 AS grp FROM generate_series(1, 40000) i;
	CREATE INDEX queue_ccf ON queue USING ccf (id, grp);
});
my @sizes = split /\n/, sql(
	q{
	UPDATE queue SET id = id + 40000 WHERE id < (SELECT min(id) + 10000 FROM queue);
	VACUUM queue;
	SELECT pg_relation_size('queue_ccf');
} x 24);
sql('CREATE INDEX fresh_queue ON queue USING ccf (id, grp)');
cmp_ok(max(@sizes), '<=', 2 * size_of('fresh_queue'), 'under steady churn the file stays small')
  or diag("@sizes");
cmp_ok(false_positive_rate($node, 'queue_ccf', 'SELECT generate_series(1, 100000)'),
	'<', 0.01, 'and keys that have left are forgotten');

for my $variant (qw(chained mixed bloom plain))
{
	for my $attribute ('1', 'i')
	{
		my $name = "one key, $variant, attribute $attribute";

		my $plan = sql(qq{
			CREATE UNLOGGED TABLE hot (id int, a int, b int);
			CREATE INDEX hot_ccf ON hot USING ccf (id, a, b) WITH (variant = $variant);
			EXPLAIN (ANALYZE, BUFFERS, TIMING OFF)
			INSERT INTO hot SELECT 42, $attribute, -$attribute FROM generate_series(1, 100000) i;
			CREATE INDEX built_ccf ON hot USING ccf (id, a, b) WITH (variant = $variant);
		});
		my ($reads) = $plan =~ /Buffers: shared hit=(\d+)/;

		# The heap's page, the metapage and one table, however many rows came before
		cmp_ok($reads / 100000, '<', 3.1, "$name: pages read for each row");
		cmp_ok(size_of($_), '<=', 16 * 8192, "$name: size of $_") for qw(hot_ccf built_ccf);
		is(sql("SELECT ccf_check('hot_ccf'), ccf_check('built_ccf')"),
			'100000|100000', "$name: all rows found");
		sql('DROP TABLE hot');
	}
}

sql(q{
	CREATE TABLE events (id int, day int) WITH (autovacuum_vacuum_insert_threshold = 1000);
	CREATE INDEX events_ccf ON events USING ccf (id, day);
	INSERT INTO events SELECT i, i / 100 FROM generate_series(1, 50000) i;
});
my $loaded = size_of('events_ccf');
is(sql("SELECT compaction_due FROM ccf_stats('events_ccf')"), 't', 'inserts make compaction due');
$node->append_conf('postgresql.conf', "autovacuum = on\n");
$node->reload;
ok($node->poll_query_until('postgres', "SELECT pg_relation_size('events_ccf') < $loaded / 2"),
	'autovacuum compacts and shrinks the index of a table that only had inserts');

done_testing();
