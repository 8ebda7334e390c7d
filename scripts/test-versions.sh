#!/usr/bin/env bash
# Runs the tests on other versions of PostgreSQL, each in the Debian release that has it,
# and 16 from conda-forge. A compiler warning is an error, and pg_upgrade to 17 starts
# from 15.
#
# usage: [VERSIONS="17 18"] test-versions.sh [SUITE or FILE...]

# shellcheck source=scripts/lib/common.sh
source "$(dirname "$0")/lib/common.sh"

declare -A RELEASE=([15]=bookworm [17]=trixie [18]=testing)

# Puts 15 beside 17, as upgrading Debian itself would leave them.
install_15() {
	source scripts/lib/packages.sh
	need_postgres
	! is_present postgresql-server-dev-15 || return 0
	sed 's/ trixie / bookworm /' /etc/apt/sources.list >/etc/apt/sources.list.d/bookworm.list
	mkdir -p /etc/postgresql-common/createcluster.d
	echo 'create_main_cluster = false' >/etc/postgresql-common/createcluster.d/none.conf
	need postgresql-15 postgresql-server-dev-15
}

test_version() {
	if (($1 == 16)); then
		COPT=${COPT--Werror} "$CCF_ROOT/scripts/conda.sh" 16 "$CCF_ROOT/scripts/test.sh" "${@:2}"
		return
	fi
	local run=("$CCF_ROOT/scripts/chroot.sh" "${RELEASE[$1]}") settings=(COPT="${COPT--Werror}")
	if (($1 == 17)); then
		"${run[@]}" bash -c "$(declare -f install_15); install_15" || return
		settings+=(UPGRADE_FROM=/usr/lib/postgresql/15/bin/pg_config)
	fi
	"${run[@]}" env "${settings[@]}" scripts/test.sh "${@:2}"
}

read -ra versions <<<"${VERSIONS:-17 18}"
for version in "${versions[@]}"; do
	[[ $version == 1[5-8] ]] || die "VERSIONS takes 15 to 18, not \"$version\""
done

failed=()
for version in "${versions[@]}"; do
	release=${RELEASE[$version]:-}
	test_version "$version" "$@" || failed+=("$version (see build/${release:+$release/}test)")
done
((${#failed[@]} == 0)) || die "failed on PostgreSQL ${failed[*]}"
