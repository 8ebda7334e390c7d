# A filter for a shard is made under the session's settings, though postgres_fdw
# asks for it under its own, and it raises no error that the query would not.

use strict;
use warnings FATAL => 'all';

use CcfShards;
use Test::More;

my ($head) = new_cluster();

# Group 7 has the text that each expression gives under the settings below.
$head->safe_psql(
	'postgres', q{
	CREATE TABLE named AS
		SELECT id, CASE grp
			WHEN 7 THEN (ARRAY['public', '31/01/2001', 'P1D', '0.3'])[1 + id % 4]
			ELSE 'other' END AS name
		FROM dim;
	CREATE INDEX named_ccf ON named USING ccf (id, name);
	CREATE TABLE choice AS SELECT 'public'::text AS name;
	CREATE FUNCTION chosen() RETURNS text STABLE LANGUAGE sql AS 'TABLE choice';
	CREATE FUNCTION printed(anyelement) RETURNS text STABLE LANGUAGE plpgsql
		AS 'BEGIN RETURN $1::text; END';
	ANALYZE named});

my $always = 'SET ccf.pushdown = always';
my $settings = "$always; SET DateStyle = 'SQL, DMY'; SET IntervalStyle = iso_8601;
	SET extra_float_digits = 0";
my $join = 'SELECT count(*), sum(n) FROM fact JOIN named ON id = k WHERE';
my %operands = (
	'search_path' => 'current_schema()::text COLLATE "default"',
	'search_path in a function' => 'chosen()',
	'search_path in a subquery' => '(SELECT chosen())',
	'DateStyle' => "printed(date '2001-01-31')",
	'IntervalStyle' => "printed(interval '1 day')",
	'extra_float_digits' => 'printed(0.1::float8 + 0.2)');

is_sent($head, "$join name = $operands{$_}", $_, $settings) for sort keys %operands;

is( $head->safe_psql(
		'postgres', qq{
		$always; BEGIN;
		DECLARE c CURSOR FOR $join name = $operands{DateStyle};
		SET DateStyle = 'SQL, DMY';
		FETCH c;
		SHOW search_path}),
	$head->safe_psql('postgres', "$settings; $join name = '31/01/2001'; SHOW search_path"),
	'a cursor has the settings of its FETCH, and leaves them as they were');

my $generic = "$always; SET plan_cache_mode = force_generic_plan";

is_sent(
	$head, "EXECUTE q (0)",
	'an operand that fails behind a guard',
	"$generic; PREPARE q (int) AS
		$join name = 'public' AND (\$1 = 0 OR name = (1 / \$1)::text)
		AND (name <> '' OR name = (1 / \$1)::text)");
is_not_sent(
	$head,
	"$join name <> '' OR name = (SELECT name FROM named)",
	'a subquery that fails behind a guard', $always);

done_testing();
