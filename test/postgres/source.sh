#!/usr/bin/env bash
# Unpacks the newest source of a major version of PostgreSQL that apt can get.
#
# usage: source.sh MAJOR DIRECTORY

# shellcheck source=scripts/lib/packages.sh
source "$(dirname "$0")/../../scripts/lib/packages.sh"

(($# == 2)) || die "usage: $0 MAJOR DIRECTORY"
package=postgresql-$1
directory=$2

# Few machines list source packages, so apt gets lists and state of its own.
private_apt() {
	"$1" -o Dir::Etc::SourceList=/dev/null -o Dir::Etc::SourceParts="$scratch/sources" \
		-o Dir::State::Lists="$scratch/lists" -o Dir::Cache="$scratch/cache" \
		-o APT::Sandbox::User="$(id -un)" "${@:2}"
}

# The machine's entries, keys and all, with sources in place of binaries.
derive_sources() {
	local list parts file
	eval "$(apt-config shell list Dir::Etc::SourceList/f parts Dir::Etc::SourceParts/d)"
	for file in "$list" "$parts"/*.list "$parts"/*.sources; do
		[[ ! -r $file ]] || sed -E 's/^(\s*deb)\s/\1-src /; s/^Types:.*/Types: deb-src/I' \
			"$file" >"$scratch/sources/${file##*/}"
	done
}

versions() {
	private_apt apt-cache showsrc --only-source "$package" | sed -n 's/^Version: //p' | sort -urV
}

command -v apt-get >/dev/null || die "without apt, set POSTGRES_SOURCE to PostgreSQL's source"
need bzip2
scratch=
make_scratch scratch
mkdir -p "$scratch"/{sources,lists/partial,cache/archives/partial}
derive_sources

# A repository without sources must not stop the others from being used.
private_apt apt-get -qq update || true

# A mirror may list a version whose files it lacks.
cd "$scratch"
for version in $(versions); do
	if private_apt apt-get -qq source --download-only --only-source "$package=$version" >log 2>&1; then
		say "Unpacking $package $version"
		rm -rf "$directory.partial"
		mkdir -p "$directory.partial"
		# Without Debian's patches, which move files to where its packages have them.
		tar -C "$directory.partial" --strip-components=1 --no-same-owner \
			-xf "${package}_${version%-*}".orig.tar.*z*
		mv -T "$directory.partial" "$directory"
		exit
	fi
	say "Could not get $package $version: $(grep -m 1 '^E:' log)"
done
die "apt could not get the source of $package; set POSTGRES_SOURCE to PostgreSQL's source"
