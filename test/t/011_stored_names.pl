# A stored definition that names an index as the manual says survives a concurrent
# REINDEX and a dump.  The other spellings fail with an error that points to it.

use strict;
use warnings FATAL => 'all';

use CcfTest;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = new_node('names');
my $lasting = q{'public.item_ccf'::text::regclass};
my $hint = qr/HINT: .* as 'schema\.name'::text::regclass/;

sub error_of
{
	my $errors;

	$node->psql('postgres', shift, stderr => \$errors);
	return $errors;
}

$node->safe_psql(
	'postgres', qq{
	CREATE TABLE item AS SELECT i AS id, i % 2 AS odd FROM generate_series(1, 10) i;
	CREATE INDEX item_ccf ON item USING ccf (id, odd);
	CREATE VIEW answers AS
		SELECT (SELECT count(*) FROM item WHERE ccf_contains($lasting, id, '{"odd": 1}')),
			ccf_contains(ccf_filter($lasting, '{"odd": 1}'), 2) AS filter,
			ccf_contains(ccf_export($lasting), 2) AS export, (ccf_stats($lasting)).entries;
	CREATE MATERIALIZED VIEW kept AS TABLE answers;
	CREATE VIEW by_oid AS SELECT ccf_check('item_ccf');
	REINDEX INDEX CONCURRENTLY item_ccf});

is($node->safe_psql('postgres', 'TABLE answers'), '5|f|t|10', 'the view survives REINDEX CONCURRENTLY');
like(error_of('TABLE by_oid'), qr/REINDEX CONCURRENTLY.*\n$hint/, 'a stored OID does not, and the error says why');
like(
	error_of(q{SET search_path = ''; SELECT public.ccf_contains('item_ccf', 1)}),
	qr/search_path.*\n$hint/,
	'a bare name is not found under the search_path of a restore');

my $dump = $node->basedir . '/dump';

$node->safe_psql('postgres', 'DROP VIEW by_oid; CREATE DATABASE restored');
$node->command_ok([ 'pg_dump', '--format=custom', "--file=$dump", $node->connstr('postgres') ], 'dump');
$node->command_ok([ 'pg_restore', '--exit-on-error', '--jobs=2', '--dbname' => $node->connstr('restored'), $dump ],
	'restore');
is($node->safe_psql('restored', 'TABLE answers; TABLE kept'), "5|f|t|10\n5|f|t|10", 'both views are restored');

done_testing();
