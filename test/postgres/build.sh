#!/usr/bin/env bash
# Builds PostgreSQL with assertions, unless that was done before, and prints the path of
# its pg_config. The regression suite is installed beside its bin/, in regress/.
#
# usage: build.sh
#
# The source is POSTGRES_SOURCE, which is only read, or else apt's for the major version
# of PG_CONFIG. Builds are kept in POSTGRES_BUILDS, which all checkouts share.

# shellcheck source=scripts/lib/server.sh
source "$(dirname "$0")/../../scripts/lib/server.sh"

builds=$(realpath -m "${POSTGRES_BUILDS:-/var/tmp/ccf-postgres-$EUID}")
OPTIONS=(--enable-cassert --enable-debug --enable-tap-tests --without-readline CFLAGS=-O1)

# lock PATH: waits for another checkout that is making it, and gives up the previous lock.
lock() {
	exec 3>"$1.lock"
	flock 3
}

fetch_source() {
	need_postgres
	source=$builds/source-$PG_MAJOR
	lock "$source"
	[[ -d $source ]] || "$CCF_ROOT/test/postgres/source.sh" "$PG_MAJOR" "$source"
}

source_version() {
	[[ -f $source/configure && -f $source/src/test/regress/parallel_schedule ]] ||
		die "$source is not the top of PostgreSQL's source"
	sed -n "s/^PACKAGE_VERSION='\(.*\)'$/\1/p" "$source/configure"
}

# A folder may be edited, or switched to another branch, between two runs.
fingerprint() (
	cd "$source"
	echo "${OPTIONS[*]}"
	find . -name .git -prune -o -type f -print0 | LC_ALL=C sort -z | xargs -0 cksum
)

# Builds in a copy, as a VPATH build fails on a source that was itself configured.
compile() {
	local icu=--without-icu
	! pkg-config --exists icu-uc icu-i18n 2>/dev/null || icu=--with-icu
	tar -C "$source" --exclude=.git -cf - . | tar -C "$work" -xf - --no-same-owner
	chmod -R u+w "$work"
	cd "$work"
	[[ ! -f GNUmakefile ]] || make distclean
	./configure --prefix="$prefix" "$icu" "${OPTIONS[@]}"
	make -j "$JOBS" world-bin
	make install-world-bin
	make -C src/test/regress all
	mkdir "$prefix/regress"
	cp -RL src/test/regress/{sql,expected,data,parallel_schedule,resultmap,*.so} "$prefix/regress"
	chmod -R a+rX "$prefix"
}

umask 022
mkdir -p "$builds"
[[ -O $builds ]] || die "$builds belongs to another user; set POSTGRES_BUILDS"
as_server_user test -x "$builds" ||
	die "user $(server_user), who runs the server, cannot enter $builds"

source=${POSTGRES_SOURCE:-}
[[ $source ]] || fetch_source
version=$(source_version)
check_postgres_major "${version%%[!0-9]*}"
sum=$(fingerprint | cksum)
prefix=$builds/$version-${sum%% *}

lock "$prefix"
if [[ ! -f $prefix/complete ]]; then
	need make gcc libc6-dev bison flex perl libipc-run-perl
	cc -E -include zlib.h -x c /dev/null >/dev/null 2>&1 || need zlib1g-dev
	say "Building PostgreSQL $version with assertions in $prefix"
	work=
	make_scratch work
	rm -rf "$prefix"
	# As the condition of an "if", it would carry on after an error.
	compile >"$prefix.log" 2>&1 &
	wait $! || { tail -n 20 "$prefix.log" >&2 && die "the build failed; see $prefix.log"; }
	touch "$prefix/complete"
fi
echo "$prefix/bin/pg_config"
