# Writers, VACUUM and compaction race readers that check every visible row.

use strict;
use warnings FATAL => 'all';

use CcfTest;
use Test::More;

my $node = new_node('concurrency');

$node->safe_psql(
	'postgres', q{
	CREATE TABLE item (slot int PRIMARY KEY, key int, grp int, pad int) WITH (fillfactor = 50);
	CREATE TABLE wanted AS SELECT i AS key, i / 100 AS grp FROM generate_series(0, 3999) i;
	INSERT INTO item SELECT i, i, i % 10, 0 FROM generate_series(0, 2999) i;
	CREATE INDEX item_ccf ON item USING ccf (key, grp);
	CREATE INDEX item_mixed ON item USING ccf (grp, key) WITH (variant = mixed);
	CREATE INDEX wanted_ccf ON wanted USING ccf (key, grp);

	-- Both ways round: item is a source, and its own pages are skipped.
	CREATE FUNCTION joined(n int, mode text) RETURNS text LANGUAGE plpgsql AS $$
	DECLARE
		answer text;
	BEGIN
		PERFORM set_config('ccf.pushdown', mode, true);
		EXECUTE format('SELECT array_agg(slot ORDER BY slot) FROM item i JOIN wanted w USING (key)
						WHERE w.grp = %s AND i.grp < 5', n) INTO answer;
		RETURN answer;
	END $$;

	CREATE PROCEDURE verify(n int) LANGUAGE plpgsql AS $$
	BEGIN
		ASSERT joined(n, 'always') IS NOT DISTINCT FROM joined(n, 'off'), 'a join lost rows';
		ASSERT NOT EXISTS (
			SELECT FROM item
			WHERE NOT ccf_contains('item_ccf', key, jsonb_build_object('grp', grp))
		), 'a visible row is not in the index';
	END $$;
});
answers_agree(
	$node,
	'SELECT count(*) FROM item JOIN wanted w USING (key) WHERE w.grp = 3',
	'the readers\' join',
	'Pages Skipped by CCF');

# Each writer locks one row, so none can deadlock.  Most keys stay near their
# slot, which keeps the table in key order.
my $row = q{
	\set slot random(0, 3999)
	\set key :slot + random(0, 20)
	\set grp random(0, 12)
};
$node->pgbench(
	'--no-vacuum --time=6 --client=6',
	0,
	[qr/actually processed: [1-9]/],
	[qr/^$/],
	'readers find every row',
	{
		'003_upsert@40' => $row . q{
			INSERT INTO item VALUES (:slot, :key, :grp, 0)
				ON CONFLICT (slot) DO UPDATE SET key = :key, grp = :grp;
		},
		'003_slow_update@10' => $row . q{
			BEGIN;
			UPDATE item SET key = 3999 - :key WHERE slot = :slot;
			\sleep 3 ms
			COMMIT;
		},
		'003_hot_update@10' => $row . 'UPDATE item SET pad = pad + 1 WHERE slot = :slot;',
		'003_delete@15' => $row . 'DELETE FROM item WHERE slot = :slot;',
		'003_rollback@5' => $row . 'BEGIN; DELETE FROM item WHERE slot = :slot; ROLLBACK;',
		'003_vacuum@2' => 'VACUUM (INDEX_CLEANUP on) item;',
		'003_compact@3' => "SELECT ccf_compact('item_ccf');",
		'003_check@1' => "SELECT ccf_check('item_ccf'), ccf_check('item_mixed');",
		'003_read@8' => q{
			\set n random(0, 39)
			BEGIN ISOLATION LEVEL REPEATABLE READ;
			CALL verify(:n);
			\sleep 5 ms
			CALL verify(:n);
			COMMIT;
		},
	});
is( $node->safe_psql('postgres', "SELECT ccf_check('item_ccf'), ccf_check('item_mixed')"),
	$node->safe_psql('postgres', 'SELECT count(*), count(*) FROM item'),
	'all rows are found afterwards');

# Several writers at once fill an empty index, and race to add its segments.
$node->safe_psql(
	'postgres', q{
	CREATE TABLE log (key bigserial, grp int);
	CREATE INDEX log_ccf ON log USING ccf (key, grp);
});
$node->pgbench(
	'--no-vacuum --transactions=60 --client=4',
	0,
	[qr{actually processed: 240/240}],
	[qr/^$/],
	'concurrent bulk inserts',
	{ '003_bulk' => 'INSERT INTO log (grp) SELECT i % 7 FROM generate_series(1, 500) i;' });
is($node->safe_psql('postgres', "SELECT ccf_check('log_ccf')"), 120000, 'none of them is lost');

done_testing();
