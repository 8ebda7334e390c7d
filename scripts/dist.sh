#!/usr/bin/env bash
# Makes the archive that PGXN takes, build/ccf-VERSION.zip.

# shellcheck source=scripts/lib/release.sh
source "$(dirname "$0")/lib/release.sh"

need zip
version=$(release_version)
archive=$CCF_ROOT/build/ccf-$version.zip

scratch=
make_scratch scratch
copy_source "$scratch/ccf-$version"
mkdir -p "$CCF_ROOT/build"
rm -f "$archive"
(cd "$scratch" && zip -qrX "$archive" "ccf-$version")
say "Wrote $archive"
