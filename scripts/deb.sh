#!/usr/bin/env bash
# Makes a Debian package in build/, for the major version of PG_CONFIG.

# shellcheck source=scripts/lib/release.sh
source "$(dirname "$0")/lib/release.sh"

need_postgres
need build-essential debhelper fakeroot postgresql-server-dev-all
version=$(release_version)
[[ $(dpkg-parsechangelog -l "$CCF_ROOT/debian/changelog" -S Version) == "$version"-* ]] ||
	die "debian/changelog does not begin with version $version"

# The tools write beside the source and into it, so they get a copy.
scratch=
make_scratch scratch
copy_source "$scratch/ccf"
cd "$scratch/ccf"
export PG_SUPPORTED_VERSIONS=$PG_MAJOR
pg_buildext updatecontrol
dpkg-buildpackage --build=binary --no-sign --jobs="$JOBS" >"$scratch/log" 2>&1 || {
	tail -n 40 "$scratch/log" >&2
	die "the package could not be built"
}

mkdir -p "$CCF_ROOT/build"
for package in "$scratch"/*.deb; do
	cp "$package" "$CCF_ROOT/build"
	say "Wrote $CCF_ROOT/build/${package##*/}"
done
