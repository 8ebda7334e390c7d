# A database's owner looks after the extension without a superuser, and the scripts,
# which then run as one, use nothing that others have put in their schema.

use strict;
use warnings FATAL => 'all';

use CcfTest;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = new_node('trusted');

$node->safe_psql('postgres', 'CREATE ROLE owner LOGIN CREATEDB; CREATE ROLE guest LOGIN');

# Returns the output, or the error.
sub attempt
{
	my ($role, $database, $sql) = @_;
	my ($status, $output, $error) = $node->psql($database, $sql, extra_params => [ '-U', $role ]);

	return $status == 0 ? $output : $error;
}

sub as_owner
{
	my ($database, $sql) = @_;

	return $node->safe_psql($database, $sql, extra_params => [ '-U', 'owner' ]);
}

sub is_filtered
{
	my ($database, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	return like(
		as_owner(
			$database, q{
			ANALYZE game, play;
			SET ccf.pushdown = always;
			EXPLAIN ANALYZE SELECT count(*) FROM play JOIN game ON id = game_id WHERE year = 1998}),
		qr/CCF Filter: game_id IN game_ccf .*removed=[1-9]/,
		$name);
}

as_owner('postgres', "CREATE DATABASE $_") for qw(app restored planted);

like(
	attempt('guest', 'app', 'CREATE EXTENSION ccf'),
	qr/permission denied to create extension/,
	'it takes the CREATE privilege on the database');

as_owner(
	'app', q{
	CREATE EXTENSION ccf VERSION '1.0';
	CREATE TABLE game AS SELECT id, 1975 + id % 50 AS year FROM generate_series(1, 1000) id;
	CREATE TABLE play AS SELECT 1 + n % 1000 AS game_id FROM generate_series(1, 5000) n;
	CREATE INDEX game_ccf ON game USING ccf (id, year)});
is_filtered('app', 'the owner creates and uses it');

as_owner('app', 'ALTER EXTENSION ccf UPDATE');
is(as_owner('app', 'SELECT ccf_compact(index), ccf_check(index), wait_reason FROM ccf_indexes'),
	'|1000|', 'and updates it');

for my $change (
	'ALTER FUNCTION ccf_check(regclass) SECURITY DEFINER',
	'ALTER VIEW ccf_indexes RENAME TO other',
	'ALTER EXTENSION ccf DROP VIEW ccf_indexes',
	'DROP CAST (bytea AS ccf)')
{
	like(attempt('owner', 'app', $change), qr/must be owner of|extension ccf requires it/, "but cannot $change");
}

my $dump = "$PostgreSQL::Test::Utils::tmp_check/trusted.dump";
command_ok([ 'pg_dump', '-U', 'owner', '-Fc', '-f', $dump, '-d', $node->connstr('app') ], 'the owner dumps it');
command_ok([ 'pg_restore', '-U', 'owner', '-d', $node->connstr('restored'), $dump ], 'and restores it');
is_filtered('restored', 'the restored index is used');

like(attempt('guest', 'app', 'DROP EXTENSION ccf CASCADE'), qr/must be owner/, 'no other role drops it');
as_owner('app', 'DROP EXTENSION ccf CASCADE');
is(as_owner('app', q{SELECT count(*) FROM pg_am WHERE amname = 'ccf'}), 0, 'the owner does');

# Namesakes of what the scripts refer to, and overloads that an inexact call would prefer.
as_owner(
	'planted', q{
	CREATE TYPE figures AS (variant text, bytes bigint, entries bigint, segments integer,
		load_factor float8, estimated_fpr float8, compaction_due boolean);
	CREATE FUNCTION ccf_stats_if_readable(oid) RETURNS figures RETURN NULL::figures;
	CREATE FUNCTION ccf_wait_reason(oid) RETURNS text RETURN '';
	CREATE TABLE pg_class (LIKE pg_catalog.pg_class);
	CREATE TABLE pg_am (LIKE pg_catalog.pg_am);
	CREATE TABLE pg_index (LIKE pg_catalog.pg_index);
	SELECT format('CREATE FUNCTION equal(%s, %s) RETURNS boolean RETURN true', l, r),
		format('CREATE OPERATOR = (FUNCTION = equal, LEFTARG = %s, RIGHTARG = %s)', l, r)
	FROM (VALUES ('oid', 'oid'), ('name', 'name'), ('name', 'text'), ('"char"', '"char"'), ('"char"', 'text')) v(l, r)
	\gexec
	SELECT format('CREATE DOMAIN %I AS pg_catalog.%1$I', name)
	FROM unnest('{regclass, text, jsonb, bytea, float8}'::text[]) name
	\gexec
	});

# Objects of the owner's on which one that the scripts made depends.
my $captured = q{
	SELECT pg_describe_object(d.refclassid, d.refobjid, 0)
	FROM pg_depend d JOIN pg_shdepend s ON (s.classid, s.objid) = (d.refclassid, d.refobjid)
	WHERE s.refobjid = 'owner'::regrole AND s.dbid = (SELECT oid FROM pg_database WHERE datname = 'planted')
		AND d.refclassid <> 'pg_extension'::regclass AND d.objid > (SELECT oid FROM pg_extension WHERE extname = 'ccf')};

for my $step (q{CREATE EXTENSION ccf VERSION '1.0'}, 'ALTER EXTENSION ccf UPDATE', 'DROP EXTENSION ccf; CREATE EXTENSION ccf')
{
	as_owner('planted', $step);
	is(as_owner('planted', $captured), '', "nothing is captured by $step");
}

as_owner('planted', 'DROP EXTENSION ccf');
for my $object (
	'VIEW ccf_indexes AS SELECT',
	q{FUNCTION ccf_wait_reason(regclass) RETURNS text RETURN ''},
	'DOMAIN ccf AS bytea')
{
	like(
		attempt('owner', 'planted', "BEGIN; CREATE $object; CREATE EXTENSION ccf"),
		qr/already exists/,
		"it does not take over a $object");
}

done_testing();
