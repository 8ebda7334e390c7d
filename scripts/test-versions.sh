#!/usr/bin/env bash
# Runs the tests on newer versions of PostgreSQL, each in the Debian release that has it.
# There, a compiler warning is an error.
#
# usage: [VERSIONS="17 18"] test-versions.sh [SUITE or FILE...]

# shellcheck source=scripts/lib/common.sh
source "$(dirname "$0")/lib/common.sh"

declare -A RELEASE=([15]=bookworm [17]=trixie [18]=testing)

read -ra versions <<<"${VERSIONS:-17 18}"
for version in "${versions[@]}"; do
	[[ ${RELEASE[$version]:-} ]] || die "VERSIONS takes 15, 17 and 18, not \"$version\""
done

failed=()
for version in "${versions[@]}"; do
	release=${RELEASE[$version]}
	"$CCF_ROOT/scripts/chroot.sh" "$release" env COPT="${COPT--Werror}" scripts/test.sh "$@" ||
		failed+=("$version (see build/$release/test)")
done
((${#failed[@]} == 0)) || die "failed on PostgreSQL ${failed[*]}"
