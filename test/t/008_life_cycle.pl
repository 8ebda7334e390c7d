# Loading the library, other users of its hooks, dump and restore, and removal.

use strict;
use warnings FATAL => 'all';

use CcfTest;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = new_node('life');
my $join = 'SELECT count(*) FROM fact JOIN dim ON id = dim_id WHERE grp = 3';
my $filter = qr/CCF Filter: .*dim_id IN dim_ccf \(grp = 3\)/;

sub sql { return $node->safe_psql('postgres', shift); }

sql(q{
	CREATE TABLE dim AS SELECT i AS id, i % 50 AS grp FROM generate_series(1, 2000) i;
	CREATE TABLE fact AS SELECT i % 2000 AS dim_id FROM generate_series(1, 100000) i;
	CREATE INDEX dim_ccf ON dim USING ccf (id, grp);
	ANALYZE;
});
my $count = sql("SET ccf.pushdown = off; $join");

like(sql("EXPLAIN $join"), $filter, 'the first query of a connection is filtered');
is(sql($join), $count, 'and is answered rightly');
unlike(sql("SET ccf.pushdown = off; EXPLAIN $join"),
	qr/CCF/, 'a setting made before the library was loaded holds');

SKIP:
{
	skip 'hypopg is not installed', 10
	  unless sql("SELECT count(*) FROM pg_available_extensions WHERE name = 'hypopg'");

	sql('CREATE EXTENSION hypopg');
	for my $order ("LOAD 'ccf'; LOAD 'hypopg'", "LOAD 'hypopg'; LOAD 'ccf'")
	{
		my $pretend = "$order; SELECT FROM hypopg_create_index('CREATE INDEX ON fact (dim_id)')";

		like(sql("$order; EXPLAIN $join"), $filter, "$order: ccf filters");
		like(
			sql("$pretend; EXPLAIN SELECT * FROM fact WHERE dim_id = 1"),
			qr/<\d+>btree_fact_dim_id/,
			"$order: hypopg pretends");
		like(sql("$pretend; SET enable_nestloop = off; SET ccf.pushdown = always; EXPLAIN $join"),
			$filter, "$order: ccf filters beside a hypothetical index");
		is(sql("$pretend; $join"), $count, "$order: the answer");

		# Whether hypopg takes it is up to hypopg, but nothing can be read from it.
		my (undef, $plan, $error) = $node->psql(
			'postgres', "$order;
			SELECT FROM hypopg_create_index('CREATE INDEX ON fact USING ccf (dim_id)');
			SET ccf.pushdown = always; EXPLAIN $join");
		like("$error$plan", qr/hypopg: access method "ccf" is not supported|$filter/,
			"$order: a hypothetical ccf index");
	}
	sql('DROP EXTENSION hypopg');
}

# The plan is cached, and the library stays loaded, while the extension goes.
my $session = $node->background_psql('postgres');
$session->query_safe("SET client_min_messages = warning; PREPARE cached AS $join");
like($session->query_safe('EXPLAIN EXECUTE cached'), $filter, 'a cached plan is filtered');
sql('SET client_min_messages = warning; DROP EXTENSION ccf CASCADE');
is($session->query_safe('EXECUTE cached'), $count, 'it runs after DROP EXTENSION');
unlike($session->query_safe("EXPLAIN $join"), qr/CCF/, 'new plans have no filter');

# It comes back with other OIDs, in a schema that is not on the search path.
sql(q{
	CREATE SCHEMA "Far away";
	CREATE EXTENSION ccf SCHEMA "Far away";
	CREATE INDEX dim_ccf ON dim USING ccf (id, grp "Far away".ccf_ops (encoding = bins, bits = 6))
		WITH (variant = mixed, key_bits = 14);
	CREATE INDEX partial_ccf ON dim USING ccf ((id + 1), grp) WITH (key_columns = 2) WHERE grp < 9;
	CREATE TABLE parted (id int, tag text) PARTITION BY HASH (id);
	CREATE TABLE part PARTITION OF parted FOR VALUES WITH (MODULUS 1, REMAINDER 0);
	CREATE INDEX ON parted USING ccf (id, tag);
	INSERT INTO parted SELECT id, grp FROM dim;
	CREATE MATERIALIZED VIEW summary AS SELECT grp, count(*) FROM dim GROUP BY grp;
	CREATE INDEX summary_ccf ON summary USING ccf (grp);
	CREATE TABLE saved AS SELECT "Far away".ccf_filter('dim_ccf'::regclass, '{"grp": 3}') AS f;
});
like($session->query_safe('EXPLAIN EXECUTE cached'), $filter, 'the same session filters again');
$session->quit;

my $dump = $node->basedir . '/dump';
my $indexes = q{
	SELECT indexdef, "Far away".ccf_check(indexname::regclass) FROM pg_indexes
	WHERE indexdef LIKE '%USING ccf%' AND tablename <> 'parted' ORDER BY 1
};
$node->command_ok([ 'pg_dump', '--format=custom', "--file=$dump", 'postgres' ], 'pg_dump');
sql('CREATE DATABASE restored');
$node->command_ok([ 'pg_restore', '--exit-on-error', '--dbname=restored', $dump ], 'pg_restore');
is($node->safe_psql('restored', $indexes), sql($indexes), 'the indexes are restored, with options');
like($node->safe_psql('restored', "SET ccf.pushdown = always; EXPLAIN $join"),
	$filter, 'they filter');
is($node->safe_psql('restored', $join), $count, 'the answer is the same');
is( $node->safe_psql(
		'restored',
		'SELECT bool_and("Far away".ccf_contains(f, id)) FROM saved, dim WHERE grp = 3'),
	't',
	'a stored filter keeps its keys');

sql('ALTER EXTENSION ccf SET SCHEMA public');
like(sql("EXPLAIN $join"), $filter, 'filtered after the extension has moved');

done_testing();
