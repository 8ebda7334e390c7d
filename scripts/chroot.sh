#!/usr/bin/env bash
# Runs a command on this checkout inside another Debian release, for its PostgreSQL.
#
# usage: chroot.sh RELEASE COMMAND...
#
# The release is installed on first use and kept in CHROOTS. Inside, build/ is the
# checkout's build/RELEASE. SHARE names one more directory to be visible, read-only.

# shellcheck source=scripts/lib/packages.sh
source "$(dirname "$0")/lib/packages.sh"

(($# >= 2)) || die "usage: $0 RELEASE COMMAND..."
release=$1
chroots=${CHROOTS:-/var/tmp/ccf-chroots}
root=$chroots/$release
build=$CCF_ROOT/build/$release

# The mirror that apt takes Debian from. With none, debootstrap has its default.
debian_mirror() {
	# shellcheck disable=SC2016 # apt expands it
	apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | grep -m 1 '^http' || true
}

install_release() {
	local mirror
	need debootstrap debian-archive-keyring
	mirror=${MIRROR:-$(debian_mirror)}
	say "Installing Debian $release in $root"
	as_root rm -rf --one-file-system "$root.partial"
	as_root debootstrap --variant=minbase --include=make "$release" "$root.partial" \
		${mirror:+"$mirror"} >/dev/null
	# Packages installed there must start no service.
	printf '#!/bin/sh\nexit 101\n' |
		as_root install /dev/stdin "$root.partial/usr/sbin/policy-rc.d"
	as_root mv "$root.partial" "$root"
}

# The release uses this machine's mirror, so it follows this machine's rules for how old
# that mirror may be.
copy_apt_settings() {
	apt-config dump Acquire::Check-Valid-Until Acquire::Check-Date |
		as_root tee "$root/etc/apt/apt.conf.d/50host" >/dev/null
}

# Runs in a mount namespace of its own, so that no mount outlives the command.
enter() {
	local root=$1 checkout=$2 build=$3 share=$4
	set -e
	mkdir -p "$root/ccf"
	mount -t proc proc "$root/proc"
	mount --rbind /dev "$root/dev"
	mount --bind "$checkout" "$root/ccf"
	mount --bind "$build" "$root/ccf/build"
	if [[ $share ]]; then
		mkdir -p "$root$share"
		mount --bind -o ro "$share" "$root$share"
	fi
	cp /etc/resolv.conf /etc/hosts "$root/etc"
	exec chroot "$root" env -C /ccf "${@:5}"
}

[[ $release =~ ^[a-z]+$ ]] || die "\"$release\" is not the name of a Debian release"
is_root || command -v sudo >/dev/null || die "a chroot takes root, or sudo"
as_root mkdir -p "$chroots"
[[ $(stat -c %u "$chroots") == 0 ]] || die "$chroots must belong to root"
[[ -d $root ]] || install_release
copy_apt_settings

mkdir -p "$build"
at_exit as_root chown -hR "$(id -u):$(id -g)" "$build"
as_root env -i PATH=/usr/sbin:/usr/bin:/sbin:/bin HOME=/root LANG=C.UTF-8 JOBS="$JOBS" \
	${http_proxy:+"http_proxy=$http_proxy"} unshare --mount \
	bash -c "$(declare -f enter); enter \"\$@\"" enter \
	"$root" "$CCF_ROOT" "$build" "${SHARE:+$(realpath "$SHARE")}" "${@:2}"
