# A writer in another database makes a snapshot older than this database's horizon.
# A deleted row then seems needed again, though its out-of-line values are gone.

use strict;
use warnings FATAL => 'all';

use CcfTest;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = new_node('toast');

$node->safe_psql(
	'postgres', q{
	CREATE DATABASE other;
	CREATE TABLE doc (id int, body text) WITH (autovacuum_enabled = off);
	ALTER TABLE doc ALTER body SET STORAGE external;
	INSERT INTO doc SELECT i, repeat(md5(i::text), 100) FROM generate_series(1, 20) i;
	CREATE INDEX compacted ON doc USING ccf (id, body)});
my $toast =
  $node->safe_psql('postgres', q{SELECT reltoastrelid::regclass FROM pg_class WHERE relname = 'doc'});

my $writer = $node->background_psql('other');
$writer->query_safe('BEGIN; SELECT pg_current_xact_id()');
$node->safe_psql('postgres', "DELETE FROM doc WHERE id > 10; VACUUM $toast");
is($node->safe_psql('postgres', "SELECT count(DISTINCT chunk_id) FROM $toast"), 10, 'the live rows keep their values');

is($node->psql('postgres', 'CREATE INDEX built ON doc USING ccf (id, body)'), 0, 'a build succeeds');
is($node->psql('postgres', q{SELECT ccf_compact('compacted')}), 0, 'so does a compaction');

$writer->query_safe('COMMIT');
$writer->quit;
is( $node->safe_psql(
		'postgres', q{
		SELECT ccf_check(index), ccf_contains(index, 15) FROM unnest('{built,compacted}'::regclass[]) index}),
	"10|f\n10|f",
	'both have the live rows, and no others');

done_testing();
