# Whether a filter pays for a shard, from both sides of each decision.
# "make test-costs" shows that these fail if a constant in src/plan/costs.h is wrong.

use strict;
use warnings FATAL => 'all';

use CcfShards;
use Test::More;

my ($head) = new_cluster();
my $join = 'SELECT count(*), sum(n) FROM fact0 JOIN';

# The shard's tests must cost less than the rows that they keep off the wire.
is_sent($head, "$join dim ON id = k WHERE grp < 15", 'three rows in ten pass');
is_not_sent($head, "$join dim ON id = k WHERE grp < 38", 'three rows in four pass');

# So must the filter's bytes, even where they are fewer than those of the rows.
$head->safe_psql(
	'postgres', q{
	CREATE TABLE large AS SELECT i AS id, i / 50 % 100 AS pct FROM generate_series(0, 199999) i;
	CREATE INDEX ON large USING ccf (id, pct);
	SET default_statistics_target = 1000;
	ANALYZE large});
is_sent($head, "$join large ON id = k WHERE pct < 7", 'a filter of 14,000 keys');
is_not_sent($head, "$join large ON id = k WHERE pct < 30", 'a filter of 60,000 keys');

done_testing();
