# The build refuses an xxHash from before its hashes were frozen.

use strict;
use warnings FATAL => 'all';

use IPC::Run qw(run);
use PostgreSQL::Test::Utils;
use Test::More;

# Returns what the preprocessor says of a header that claims this version.
sub complaint
{
	my ($version) = @_;
	my $include = PostgreSQL::Test::Utils::tempdir();

	append_to_file("$include/xxhash.h", "#define XXH_VERSION_NUMBER $version\n");
	run([ 'cc', '-E', "-I$include", '-Isrc', 'src/filter/hash.h' ], '>', \my $output, '2>', \my $errors);
	return $errors;
}

like(complaint(703), qr/ccf needs xxHash 0\.8\.0 or later/, '0.7.3 is refused');
is(complaint(800), '', '0.8.0 is accepted');

done_testing();
