# ccf_advise on the statements in pg_stat_statements: their weights and roles,
# what it reads, and its progress.

use strict;
use warnings FATAL => 'all';

use CcfTest;
use Test::More;

my $node = new_node('advisor',
	"shared_preload_libraries = pg_stat_statements\nmax_parallel_workers_per_gather = 0\n");

sub sql
{
	my ($query, $role) = @_;

	return $node->safe_psql('postgres', $query, extra_params => [ '-U', $role // 'admin' ]);
}

# Returns the rows and the messages.
sub try_sql
{
	my ($query, $role) = @_;
	my (undef, $rows, $messages) =
	  $node->psql('postgres', $query, extra_params => [ '-U', $role // 'admin' ]);

	return ($rows, $messages);
}

sub start_recording
{
	sql('SELECT "Stats".pg_stat_statements_reset()');
	return;
}

$node->safe_psql('postgres', 'CREATE ROLE admin SUPERUSER LOGIN');
sql(q{
	CREATE SCHEMA "Stats";
	CREATE EXTENSION pg_stat_statements SCHEMA "Stats";
	CREATE ROLE app LOGIN;
	CREATE ROLE watcher LOGIN;
	CREATE SCHEMA shop;
	ALTER ROLE app SET search_path = shop;
	CREATE TABLE game AS SELECT id, id % 50 AS year, id % 7 AS park FROM generate_series(1, 1000) id;
	CREATE TABLE play AS SELECT 1 + n * 617 % 997 AS game_id, repeat('x', 60) FROM generate_series(1, 200000) n;
	CREATE TABLE shop.item AS TABLE game;
	CREATE TABLE shop.sale AS TABLE play;
	GRANT USAGE ON SCHEMA shop, "Stats" TO app, watcher;
	GRANT SELECT ON ALL TABLES IN SCHEMA shop TO app, watcher;
	VACUUM ANALYZE});

my $plays = 'SELECT count(*) FROM play JOIN game ON id = game_id WHERE year = 3;';
my $sales = 'SELECT count(*) FROM shop.sale JOIN shop.item ON id = game_id WHERE year = 3;';
my $tables = q{SELECT string_agg(substring(ddl, '\.(\w+)'), ' ') FROM ccf_advise()};

# The order is that of the time taken.
start_recording();
sql($plays x 10 . $sales);
is(sql($tables), 'game item', 'the statement that took longer comes first');
sql($sales x 40);
is(sql($tables), 'item game', 'and then the other');
is( sql(q{
		SELECT estimated_gain / total_exec_time BETWEEN 0.5 AND 1, replaces IS NULL
		FROM ccf_advise(), "Stats".pg_stat_statements
		WHERE reason = 'filters play in query ' || queryid}),
	't|t',
	'the gain is most of the time that the statement has taken');

# An index that a wider one makes needless
sql('CREATE INDEX by_park ON game USING ccf (id, park); CREATE INDEX by_id ON game USING ccf (id)');
is( sql(q{SET ccf.runtime_filters = off; SELECT ddl, replaces FROM ccf_advise() WHERE ddl ~ 'game'}),
	'CREATE INDEX ON public.game USING ccf (id, year, park);|{by_park,by_id}',
	'narrower indexes are replaced');
sql('DROP INDEX by_park, by_id');

# Texts as the server keeps them
start_recording();
sql(q{
	PREPARE q(integer) AS SELECT sum(CASE WHEN park > 2 THEN 1 ELSE 0 END)
		FROM play JOIN game ON id = game_id WHERE year = $1;
	EXECUTE q(3);
	COPY (SELECT count(*) FROM play JOIN game ON id = game_id WHERE year = 4) TO STDOUT;
	SELECT park / 2, count(*) FROM play JOIN game ON id = game_id
		WHERE year = integer '5' GROUP BY park / 2});
is_deeply(
	[ try_sql(q{SELECT regexp_replace(reason, '-?\d{4,}', 'N', 'g') FROM ccf_advise()}) ],
	[ 'filters play in 3 queries (N, N, N)', '' ],
	'PREPARE, COPY and replaced constants are understood');

# A statement is planned as its role: with its search_path, its policies and its rights.
sql(q{
	CREATE FUNCTION shop.whoever() RETURNS integer IMMUTABLE LANGUAGE plpgsql
		AS $$ BEGIN RAISE NOTICE 'called by %', current_user; RETURN 3; END $$;
	ALTER TABLE shop.item ENABLE ROW LEVEL SECURITY;
	CREATE POLICY own ON shop.item USING (park = current_setting('app.park')::integer)});
start_recording();
try_sql(
	'SET app.park = 1; SELECT count(*) FROM sale JOIN item ON id = game_id WHERE year = whoever()',
	'app');

my ($rows, $messages) = try_sql('SELECT ddl FROM ccf_advise()');
like($messages, qr/skipping query -?\d+: .*"app.park"\nHINT: .*set it/, 'a policy needs its setting');
($rows, $messages) = try_sql(
	q{SET app.park = 1; SET ccf.runtime_filters = off;
	  SELECT ddl FROM ccf_advise(); SELECT current_user, current_setting('search_path')});
is( $rows,
	qq{CREATE INDEX ON shop.item USING ccf (id, year, park) WITH (filter_under_rls = on);\nadmin|"\$user", public},
	'the advice is for the role, and the caller stays as it was');
like($messages, qr/called by app/, 'its functions are called as the role');
unlike($messages, qr/called by admin/, 'and never as the caller');

($rows, $messages) = try_sql('SELECT ddl FROM ccf_advise()', 'watcher');
like($messages, qr/Hidden by pg_stat_statements: \d+ quer/, 'hidden texts are a reason');
sql('GRANT pg_read_all_stats TO watcher');
($rows, $messages) = try_sql('SELECT ddl FROM ccf_advise()', 'watcher');
like($messages, qr/a role that the caller may not become/, 'so are those of other roles');
unlike($messages, qr/called by/, 'which are not planned');

# It reads as much of a table as of one that is twice as large.
sub pages_read
{
	return sql(
		qq{BEGIN; SELECT FROM ccf_advise(ARRAY['$plays']) OFFSET 9;
		   SELECT pg_stat_get_xact_blocks_fetched('play'::regclass)});
}
my $pages = pages_read();
sql('INSERT INTO play TABLE play; ANALYZE play');
ok($pages > 0, 'tables are sampled');
cmp_ok(pages_read(), '<=', $pages * 1.02, 'and the sample does not grow with them');

# A shard's scan is tried with many indexes, and then planned without any.
my ($host, $port) = ($node->host, $node->port);
sql(qq{
	CREATE EXTENSION postgres_fdw;
	CREATE SERVER shard FOREIGN DATA WRAPPER postgres_fdw
		OPTIONS (host '$host', port '$port', dbname 'postgres', extensions 'ccf');
	CREATE USER MAPPING FOR admin SERVER shard;
	CREATE FOREIGN TABLE remote (game_id integer) SERVER shard OPTIONS (table_name 'play');
	ANALYZE remote});
is( sql(q{SELECT reason FROM ccf_advise('{SELECT 1 FROM remote JOIN game ON id = game_id WHERE year = 3}')}),
	'filters remote in query 1',
	'a foreign table is filtered');

# The planner waits in this function, the first time.
sql(q{
	CREATE FUNCTION slow() RETURNS integer IMMUTABLE LANGUAGE plpgsql
		AS $$ BEGIN PERFORM pg_sleep_until(statement_timestamp() + '5.1 s'); RETURN 1; END $$});
my $slow = qq{SELECT count(*) FROM ccf_advise(ARRAY['SELECT slow()', '$plays'])};
($rows, $messages) = try_sql($slow);
like($messages, qr/NOTICE:  ccf_advise is reading queries: 1 of 2 done/, 'it reports progress');
($rows, $messages) = try_sql("SET statement_timeout = 200; $slow");
like($messages, qr/\A\S+ ERROR:  canceling statement/, 'a cancel is not taken for a bad query');

done_testing();
