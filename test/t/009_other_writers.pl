# Rows and pages that do not come by way of INSERT: replication, COPY FREEZE, moved files.

use strict;
use warnings FATAL => 'all';

use CcfTest;
use Test::More;

my $node = new_node('writers', "allow_in_place_tablespaces = on\n", allows_streaming => 'logical');
my $tables = q{
	CREATE TYPE mood AS ENUM ('low', 'high');
	CREATE TABLE dim (id int, grp int, mood mood) WITH (fillfactor = 50);
	CREATE INDEX dim_ccf ON dim USING ccf (id, grp, mood ccf_ops (encoding = bins));
	ALTER TABLE dim REPLICA IDENTITY FULL;
};

sub sql { return $node->safe_psql('postgres', shift); }

sql("$tables; CREATE TABLE fact AS SELECT generate_series(-3000, 3000) AS dim_id");
my $join = 'SELECT count(*), sum(dim_id) FROM fact JOIN dim ON id = dim_id';

sql("BEGIN; TRUNCATE dim; COPY dim FROM STDIN (FREEZE);\n"
	  . join('', map { "$_\t" . $_ % 10 . "\tlow\n" } 1 .. 2000)
	  . "\\.\nSELECT ccf_compact('dim_ccf'); COMMIT");
is(sql("SELECT ccf_check('dim_ccf')"), 2000, 'COPY FREEZE, and a compaction before its commit');

sql(q{
	CREATE TABLESPACE elsewhere LOCATION '';
	BEGIN;
	ALTER INDEX dim_ccf SET TABLESPACE elsewhere;
	DELETE FROM dim WHERE id > 1000;
	SELECT ccf_compact('dim_ccf');
	ROLLBACK;
	INSERT INTO dim VALUES (2001, 3, 'high');
	ALTER INDEX dim_ccf SET TABLESPACE elsewhere;
	INSERT INTO dim VALUES (2002, 3, 'high');
});
$node->stop('immediate');
$node->start;
is(sql("SELECT ccf_check('dim_ccf')"), 2002, 'SET TABLESPACE, taken back, done again and replayed');

sql('CREATE DATABASE subscriber');
sql("CREATE PUBLICATION dims FOR TABLE dim");
sql("SELECT pg_create_logical_replication_slot('dims', 'pgoutput')");
my $publisher = $node->connstr('postgres') =~ s/'/''/gr;
$node->safe_psql(
	'subscriber', qq{
	CREATE EXTENSION ccf; $tables;
	CREATE SUBSCRIPTION dims CONNECTION '$publisher' PUBLICATION dims WITH (create_slot = false);
});
$node->poll_query_until('subscriber', "SELECT srsubstate = 'r' FROM pg_subscription_rel")
  or die 'the table is never copied';
$node->safe_psql('subscriber', "SELECT ccf_compact('dim_ccf')");

$node->safe_psql($_, "ALTER TYPE mood ADD VALUE 'middling' BEFORE 'high'")
  for qw(postgres subscriber);
sql(q{
	UPDATE dim SET id = -id, mood = 'middling' WHERE id % 100 = 0;
	INSERT INTO dim VALUES (2003, 11, 'middling');
	DELETE FROM dim WHERE id <= 3 AND id > 0;
});
$node->wait_for_catchup('dims');
is( $node->safe_psql(
		'subscriber', "SELECT ccf_check('dim_ccf'), count(*) FROM dim WHERE mood = 'middling'"),
	'2000|21',
	'logical replication copies, updates, inserts and deletes');
answers_agree($node, "$join WHERE mood > 'low' AND mood < 'high'", 'a label added between two');

done_testing();
