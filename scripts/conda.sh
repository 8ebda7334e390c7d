#!/usr/bin/env bash
# Runs a command with PG_CONFIG set to a throwaway PostgreSQL from conda-forge.
#
# usage: conda.sh MAJOR COMMAND...

# shellcheck source=scripts/lib/server.sh
source "$(dirname "$0")/lib/server.sh"

(($# >= 2)) || die "usage: $0 MAJOR COMMAND..."
[[ $1 =~ ^[0-9]+$ ]] || die "\"$1\" is not a major version of PostgreSQL"
command -v micromamba >/dev/null || die "PostgreSQL $1 comes from conda-forge: please install micromamba"

test_directory() {
	echo "$(dirname "$("$PG_CONFIG" --pgxs)")/../test"
}

need_postgres
tap_modules=$(test_directory)/perl

scratch=
make_scratch scratch
say "Installing PostgreSQL $1 in $scratch"
(umask 022 && micromamba create --yes --quiet --prefix "$scratch/pg" --override-channels \
	--channel conda-forge "postgresql=$1" >/dev/null)
PG_CONFIG=$scratch/pg/bin/pg_config
need_postgres

# The package names a compiler that it does not bring, and lacks the modules of TAP tests.
mkdir "$scratch/bin"
ln -s "$(command -v cc)" "$scratch/bin/$("$PG_CONFIG" --cc)"
PATH+=:$scratch/bin
[[ -d $(test_directory)/perl ]] || cp -R "$tap_modules" "$(test_directory)"

# That compiler has warnings that ours may not know, and a C library that still has xlocale.h.
for flag in $("$PG_CONFIG" --cflags); do
	[[ $flag != -W* ]] || cc -Werror "$flag" -Wall -E -x c /dev/null >/dev/null 2>&1 ||
		sed -i "s/ $flag / /g" "$(dirname "$("$PG_CONFIG" --pgxs)")/../Makefile.global"
done
cc -E -include xlocale.h -x c /dev/null >/dev/null 2>&1 ||
	echo '#include <locale.h>' | install -m 644 /dev/stdin "$("$PG_CONFIG" --includedir)/xlocale.h"

# Its server looks for extensions where it was installed, even when run from a copy.
at_exit rm -rf "$(build_directory)"
(umask 022 && build install)

"${@:2}"
