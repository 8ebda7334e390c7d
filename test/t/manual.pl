# The manual's examples run as they are written, and print what it shows.
#
# Each "sql" block runs in a new connection.  An untagged block right after it is
# its output, in which "..." stands for lines left out, or for a part of one.
# Otherwise it must run without a message.

use strict;
use warnings FATAL => 'all';

use CcfTest;
use IPC::Run;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = new_node('manual', "shared_preload_libraries = pg_stat_statements\n");
my $reference = slurp_file('docs/reference.md');

$node->safe_psql('postgres', 'CREATE EXTENSION pg_stat_statements');

# Returns [SQL, output or undef] for each example of a page.
sub examples
{
	my ($text) = @_;
	my @examples;

	push @examples, [ $1, $2 ] while $text =~ /^```sql\n(.*?)^```\n(?:```\n(.*?)^```\n)?/msg;
	return @examples;
}

# What a reader sees in psql, less a plan's heading and the decimals that 18 adds to it.
sub transcript
{
	my ($database, $sql) = @_;
	my $output = '';

	IPC::Run::run([ 'psql', '-Xq', '--pset=footer=off', '--dbname' => $node->connstr($database) ],
		'<', \$sql, '>&', \$output);
	$output =~ s/ +$//mg;
	$output =~ s/\n+\z/\n/;
	$output =~ s/^ *QUERY PLAN\n-+\n//mg;
	$output =~ s/(actual rows=\d+)\.00/$1/g;
	return $output;
}

sub line_pattern
{
	my ($line) = @_;

	return '(?:.*\n)+' if $line =~ /^ *\.\.\.$/;
	return join '.*', map { quotemeta } split /\.\.\./, $line;
}

sub check_example
{
	my ($database, $page, $sql, $shown) = @_;
	my $name = "$page: " . ($sql =~ s/\A--.*\n//r =~ s/\n.*//sr);
	my $output = transcript($database, $sql);

	return unlike($output, qr/^(?:psql:|ERROR:|WARNING:|NOTICE:)/m, $name) unless defined $shown;

	my $pattern = join '', map { line_pattern($_) } split /^/, $shown;
	return ok($output =~ /\A$pattern\z/, $name) || diag("shown:\n${shown}printed:\n$output");
}

# The databases that an example's first line names.  Shards are databases of this server.
sub databases_for
{
	my ($sql, $own) = @_;

	return qw(shard0 shard1) if $sql =~ /\A-- On each shard/;
	return $sql =~ /\A-- On shard (\d)/ ? "shard$1" : $own;
}

sub with_local_shards
{
	my ($sql) = @_;
	my $address = sprintf "host '%s', port '%d'", $node->host, $node->port;

	$sql =~ s/host '(shard\d)', dbname 'shop'/$address, dbname '$1'/g;
	die "an example names a server that this test does not have:\n$sql"
	  if (() = $sql =~ /CREATE SERVER/g) != (() = $sql =~ /\Q$address\E/g);
	return $sql;
}

# Runs a page in a database of its own.  One that does not create the extension
# goes on from the first example of the reference.
sub check_page
{
	my ($page) = @_;
	my $database = lc($page) =~ s/^docs\/|\.md$//gr =~ s/\W/_/gr;
	my @examples = examples(slurp_file($page)) or return;

	ok((grep { defined $_->[1] } @examples), "$page shows results");
	$node->safe_psql('postgres', "CREATE DATABASE $database");
	check_example($database, $page, @{ (examples($reference))[0] })
	  unless grep { $_->[0] =~ /CREATE EXTENSION (IF NOT EXISTS )?ccf\b/ } @examples;
	$node->safe_psql('postgres', 'SELECT pg_stat_statements_reset()');
	for my $example (@examples)
	{
		my ($sql, $shown) = @$example;

		check_example($_, $page, with_local_shards($sql), $shown) for databases_for($sql, $database);
	}
	return;
}

# Whether a link from a page leads to a file, and to one of its headings if it names one.
sub leads_somewhere
{
	my ($page, $link) = @_;
	my ($file, $anchor) = split /#/, $link;

	$file = $file eq '' ? $page : ($page =~ s/[^\/]*$//r) . $file;
	return -e $file unless defined $anchor && -e $file;
	return grep { (lc =~ s/[^\w -]//gr =~ tr/ /-/r) eq $anchor } slurp_file($file) =~ /^#+ (.*)/mg;
}

my @pages = glob '*.md docs/*.md bench/*.md';

$node->safe_psql('postgres', "CREATE DATABASE shard$_") for 0, 1;
for my $page (@pages)
{
	my @links = slurp_file($page) =~ /\]\((?!https?:)([^)\s]+)\)/g;

	check_page($page);
	is_deeply([ grep { !leads_somewhere($page, $_) } @links ], [], "$page has no broken link") if @links;
}

# The README's figures are among those that the page on performance has for their workload.
my $performance = slurp_file('docs/performance.md');
my @rows = slurp_file('README.md') =~ /^(\| .* \*\*[\d.]+x\*\* .*)$/mg;
ok(@rows > 0, 'the README has a table of figures');
for my $row (@rows)
{
	my ($workload) = $row =~ /^\| ([^|]+?) \|/;
	my $label = $workload =~ /^Shop/ ? 'Large' : $workload;
	my $figures = $workload =~ /^Shop/ ? qr/\*\*[\d.]+x\*\*/ : qr/\*\*[^|]+x/;
	my $known = join '', $performance =~ /^\| \Q$label\E \|.*$/mg;

	is_deeply([ grep { index($known, $_) < 0 } $row =~ /$figures/g ], [], "the README agrees on $workload");
}

like(
	transcript(
		'readme',
		'EXPLAIN ANALYZE SELECT count(*) FROM play JOIN game ON id = game_id WHERE year = 1998'),
	qr/^ +CCF Filter: .*\(probed=100000 removed=98000\)$/m,
	'the scan in the README hands on 2,000 of 100,000 rows');

# The reference's table of options has the true bounds and defaults.
my @options = $reference =~ /^\| `(\w+)` \| (\d+) \| (\d+) to (\d+) \|/mg;
ok(@options > 0, 'the reference has a table of options');
while (my ($option, $default, $min, $max) = splice @options, 0, 4)
{
	my $variant = $option =~ /^bloom/ ? 'bloom' : 'chained';
	my $create = "CREATE INDEX tried ON game USING ccf (year, id) WITH (variant = $variant";
	my ($implicit, $explicit) = map {
		$node->safe_psql('readme',
			"BEGIN; $create$_); SELECT md5(ccf_export('tried')::bytea); ROLLBACK")
	} '', ", $option = $default";

	is($explicit, $implicit, "$option is $default by default");
	like(
		transcript('readme', "$create, $option = -1)"),
		qr/Valid values are between "$min" and "$max"/,
		"$option is from $min to $max");
}

# It names all that a user can call or read, and each setting with its default.
my @names = split /\n/, $node->safe_psql(
	'postgres', q{
	SELECT DISTINCT unnest(proname::text || proargnames) FROM pg_proc
	WHERE proname LIKE 'ccf%' AND NOT 'internal'::regtype = ANY (proargtypes)
		AND oid NOT IN (SELECT unnest(ARRAY[typinput, typoutput, typsend]) FROM pg_type)
		AND oid NOT IN (SELECT castfunc FROM pg_cast)
	UNION SELECT attname FROM pg_attribute WHERE attrelid = 'ccf_indexes'::regclass});
my @settings = split /\n/, $node->safe_psql(
	'postgres', q{
	LOAD 'ccf';
	SELECT format('| `%s` | `%s` |', name, boot_val) FROM pg_settings WHERE name LIKE 'ccf.%'});

ok(@names > 0 && @settings > 0, 'the catalogs have names to look for');
is_deeply([ grep { $reference !~ /\b$_\b/ } @names ], [], 'the reference lacks no name');
is_deeply([ grep { index($reference, $_) < 0 } @settings ], [], 'the reference lacks no setting');

done_testing();
