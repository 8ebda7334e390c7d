# Features that PostgreSQL 15 lacks, or plans in another way, change no answer.
use strict;
use warnings;

use CcfTest;
use Test::More;

my $node = new_node('main', 'max_parallel_workers_per_gather = 0');
my $major = int($node->safe_psql('postgres', 'SHOW server_version_num') / 10000);

sub run
{
	my ($sql) = @_;

	return $node->safe_psql('postgres', $sql);
}

# Like answers_agree, for a statement that writes, or that may not be filtered.
sub outcomes_agree
{
	my ($sql, $name) = @_;
	my ($always, $off) =
	  map { run("BEGIN; SET ccf.pushdown = $_; $sql; ROLLBACK") } qw(always off);

	return is($always, $off, $name);
}

run(q{
	CREATE TABLE dim AS SELECT n AS id, n % 20 AS grp FROM generate_series(1, 2000) n;
	ALTER TABLE dim ADD PRIMARY KEY (id);
	CREATE INDEX ON dim USING ccf (id, grp);
	CREATE TABLE fact AS SELECT n AS id, nullif(n % 3000, 1) AS k FROM generate_series(1, 30000) n;
	ALTER TABLE fact ADD PRIMARY KEY (id);
	CREATE INDEX ON fact USING ccf (k);
	ANALYZE});

my $totals = 'SELECT count(*), sum(id), sum(k) FROM fact';
my $group = '(SELECT * FROM dim WHERE grp = 1)';

answers_agree(
	$node, q{SELECT count(*), sum(b.id) FROM fact a JOIN fact b USING (id)
	JOIN dim c ON c.id = b.k JOIN dim d ON d.id = c.id WHERE d.grp = 1},
	'self-joins, which 18 removes');
answers_agree(
	$node, qq{SELECT count(*), count(f.id), sum(f.id) FROM $group d
	LEFT JOIN (SELECT a.id, b.k FROM fact a JOIN fact b USING (id)) f ON f.k = d.id},
	'a self-join under an outer join');
answers_agree(
	$node, qq{SELECT count(*) FROM $group d WHERE EXISTS (SELECT FROM fact WHERE k = d.id)},
	'a semijoin, which 18 may turn round');
answers_agree(
	$node, qq{SELECT count(*) FROM $group d WHERE NOT EXISTS (SELECT FROM fact WHERE k = d.id)},
	'an anti join, which 16 may turn round');
answers_agree(
	$node, q{SELECT k, count(*) FROM fact JOIN dim d ON d.id = k WHERE grp = 1
	GROUP BY ROLLUP (k) HAVING k IS NULL OR k < 100 ORDER BY k},
	'grouping sets, for which 18 has a range table entry');

SKIP:
{
	skip 'MERGE acts on unmatched target rows from 17 on', 2 if $major < 17;

	for my $insert ('', 'WHEN NOT MATCHED THEN INSERT VALUES (-d.id, d.id)')
	{
		outcomes_agree(
			qq{MERGE INTO fact USING $group d ON d.id = k
			WHEN MATCHED THEN UPDATE SET k = 0 WHEN NOT MATCHED BY SOURCE THEN DELETE $insert;
			$totals}, 'MERGE sees the target rows that match nothing');
	}
}

SKIP:
{
	skip 'JSON_VALUE came with 17', 1 if $major < 17;

	is( run(q{
		CREATE TABLE event (id int, doc jsonb);
		CREATE INDEX event_ccf ON event USING ccf (id, JSON_VALUE(doc, '$.on' RETURNING date ERROR ON ERROR));
		INSERT INTO event VALUES (1, '{"on": "01/02/2003"}');
		SET DateStyle = DMY;
		VACUUM event;
		SELECT compaction_due, wait_reason IS NOT NULL FROM ccf_indexes WHERE index = 'event_ccf'::regclass}),
		't|t', 'VACUUM leaves SQL/JSON alone, since it reads settings');
}

SKIP:
{
	skip 'these came with 18', 9 if $major < 18;

	my $returning = qq{WITH changed AS (
		UPDATE fact SET k = -k FROM $group d WHERE d.id = k RETURNING old.k, new.k AS negated)
		SELECT sum(k), sum(negated) FROM changed};
	outcomes_agree($returning, 'RETURNING the old and the new row');

	run(q{
		ALTER TABLE fact ADD known int GENERATED ALWAYS AS (coalesce(k, 21)) VIRTUAL;
		ALTER TABLE dim ADD twice int GENERATED ALWAYS AS (grp * 2) VIRTUAL});
	answers_agree(
		$node, "SELECT count(*), sum(known) FROM fact JOIN $group d ON d.id = known",
		'a virtual column as the key');
	answers_agree(
		$node, 'SELECT count(*), sum(known) FROM fact JOIN dim d ON d.id = k WHERE twice = 2',
		'virtual columns in a predicate and in the output');

	my (undef, undef, $error) = $node->psql('postgres', "SELECT ccf_estimate('fact', '{known}')");
	like($error, qr/virtual/, 'ccf_estimate refuses a column that cannot be indexed');
	unlike(
		run(q{SELECT ddl FROM ccf_advise(
			'{SELECT * FROM fact JOIN dim d ON d.id = known WHERE twice = 2 AND grp = 1}')}),
		qr/known|twice/,
		'ccf_advise leaves such columns out');

	# The NULLs stay, and must not be read as if the column were there.
	run('ALTER TABLE fact ADD NOT NULL k NOT VALID');
	answers_agree(
		$node, "SELECT count(*), sum(k) FROM fact JOIN $group d ON d.id = k",
		'a NOT NULL constraint that is not valid');
}

done_testing();
