# shellcheck shell=bash
# What the archive and the package share: the version that they are named for.

# shellcheck source=scripts/lib/packages.sh
source "$(dirname "${BASH_SOURCE[0]}")/packages.sh"

# release_version: prints META.json's version, which is the extension's and a patch number.
release_version() {
	local extension version
	need perl
	extension=$(sed -n "s/^default_version = '\(.*\)'$/\1/p" "$CCF_ROOT/ccf.control")
	version=$(perl -MJSON::PP -0777 -ne 'print decode_json($_)->{version}' "$CCF_ROOT/META.json")
	[[ $version == "$extension".* ]] ||
		die "META.json has version \"$version\", but ccf.control has $extension"
	printf '%s\n' "$version"
}
