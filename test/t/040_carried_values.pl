# A value that is carried to another database is never false of its own rows.

use strict;
use warnings FATAL => 'all';

use CcfTest;
use Test::More;

my $node = new_node('carried');
my $has_utf8 =
  $node->psql('postgres', q{CREATE DATABASE home TEMPLATE template0 ENCODING 'UTF8' LOCALE 'C.utf8'}) == 0;
plan skip_all => 'this system has no C.utf8 locale' unless $has_utf8;
$node->safe_psql('postgres', q{CREATE DATABASE away TEMPLATE template0 ENCODING 'UTF8' LOCALE 'C'});

# Roles belong to the cluster, so they are made anew between the two databases.
sub set_up
{
	my ($database) = @_;

	$node->safe_psql(
		$database, q{
		CREATE EXTENSION ccf;
		CREATE EXTENSION citext;
		DROP ROLE IF EXISTS ann, bob;
		CREATE ROLE ann;
		CREATE ROLE bob;
		CREATE TABLE orders ();
		CREATE TABLE items ();
		CREATE TYPE named AS (name citext);
		CREATE TYPE pointer AS (rel regclass)});
	return;
}

# Each type, with a value that the filter has and one that it lacks.
my %samples = (
	'citext' => [ q{U&'\00C9mile'}, q{'Zoe'} ],
	'citext COLLATE "C"' => [ q{U&'\00C9mile'}, q{'Zoe'} ],
	'citext[]' => [ q{U&'{\00C9mile}'}, q{'{Zoe}'} ],
	'named' => [ q{U&'(\00C9mile)'}, q{'(Zoe)'} ],
	'named[]' => [ q{U&'{(\00C9mile)}'}, q{'{(Zoe)}'} ],
	'regclass' => [ q{'orders'}, q{'items'} ],
	'regtype' => [ q{'orders'}, q{'items'} ],
	'regrole' => [ q{'ann'}, q{'bob'} ],
	'pointer[]' => [ q{'{(orders)}'}, q{'{(items)}'} ],
	'aclitem' => [ q{'ann=r/bob'}, q{'ann=w/bob'} ]);
my @types = sort keys %samples;

# Asks for the sample as a key, in a dictionary and in a hash bucket.
sub answers
{
	my ($database, $values, $type, $sample) = @_;
	my ($keys, @rows) = split /\n/, $values;
	my $preds = "jsonb_build_object('v', ($sample)::text)";

	return $node->safe_psql($database,
		"SELECT ccf_contains('$keys'::ccf, ${sample}::$type), "
		  . join(', ', map { "ccf_contains('$_'::ccf, 1, $preds)" } @rows));
}

set_up('home');
my %values;
for my $type (@types)
{
	my ($own, $other) = @{ $samples{$type} };

	$values{$type} = $node->safe_psql(
		'home', qq{
		CREATE TEMP TABLE t (id int, v $type);
		INSERT INTO t VALUES (1, $own);
		CREATE INDEX exact ON t USING ccf (id, v ccf_ops (encoding = dictionary));
		CREATE INDEX hashed ON t USING ccf (id, v ccf_ops (encoding = hash, bits = 16));
		SELECT ccf_agg(ROW(v)) FROM t;
		SELECT ccf_export('exact');
		SELECT ccf_export('hashed')});
	is(answers('home', $values{$type}, $type, $own), 't|t|t', "$type: found where it was made");
	is(answers('home', $values{$type}, $type, $other), 'f|f|f', "$type: filters where it was made");
}

set_up('away');
is(answers('away', $values{$_}, $_, $samples{$_}[0]), 't|t|t', "$_: found elsewhere") for @types;

# A key can bring a collation under which it equals more than its own bytes.
SKIP:
{
	skip 'this server has no ICU', 2
	  if $node->psql('home',
		q{CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false)}) != 0;
	$node->safe_psql(
		'home', q{
		CREATE TABLE words AS SELECT 1 AS id, 'B'::text AS word;
		CREATE INDEX by_word ON words USING ccf (word);
		CREATE INDEX by_id ON words USING ccf (id, word COLLATE "und-x-icu")});
	is( $node->safe_psql(
			'home', q{
			SELECT word = key, ccf_contains('by_word', key), ccf_contains(ccf_filter('by_word'), key)
			FROM words, (SELECT 'b' COLLATE caseless) s (key)}),
		't|t|t', 'a key with a nondeterministic collation');
	is( $node->safe_psql(
			'home', q{
			SELECT word < 'a', ccf_contains('by_id', id, '{"word": {"<": "a"}}'),
				ccf_contains('by_id', id, '{"word": "a"}') FROM words}),
		't|t|f', 'a column that is indexed under another collation');
}

done_testing();
