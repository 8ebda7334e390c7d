# shellcheck shell=bash
# Finds what a script needs, and installs what is missing. Things go by their Debian
# package names, but are looked for by what they provide, so any other source will do.

# shellcheck source=scripts/lib/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/common.sh"

OLDEST_POSTGRES=15

# python_with MODULE...: prints an interpreter that has the modules. The system's
# packages are invisible to a python3 from pyenv or a virtual environment.
python_with() {
	local python IFS=,
	for python in ${PYTHON:+"$PYTHON"} /usr/bin/python3 python3; do
		if "$python" -c "import $*" 2>/dev/null; then
			printf '%s\n' "$python"
			return
		fi
	done
	return 1
}

is_present() {
	case $1 in
	libc6-dev) cc -E -include stdio.h -x c /dev/null ;;
	libxxhash-dev) cc -E -include xxhash.h -x c /dev/null ;;
	libipc-run-perl) perl -MIPC::Run -e 1 ;;
	libperl-critic-perl) command -v perlcritic ;;
	perl) command -v prove ;;
	gcc) command -v cc ;;
	gnuplot-nox) command -v gnuplot ;;
	xz-utils) command -v xz ;;
	python3) python_with sys ;;
	python3-*) python_with "${1#python3-}" ;;
	*) command -v "$1" || [[ $(dpkg-query -Wf '${db:Status-Status}' "$1") == installed ]] ;;
	esac >/dev/null 2>&1
}

as_root() {
	if is_root; then "$@"; else sudo "$@"; fi
}

# prepare_apt WHAT: announces an installation, or ends the script if it cannot be done.
prepare_apt() {
	command -v apt-get >/dev/null ||
		die "please install these, or your system's equivalents: $1"
	is_root || command -v sudo >/dev/null ||
		die "please have these packages installed: $1"
	say "Installing missing packages: $1"
	as_root apt-get -qq update || die "could not run apt-get; please install: $1"
}

apt_install() {
	as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 \
		install --no-install-recommends "$@" >/dev/null
}

# need PACKAGE...: installs those that are missing.
need() {
	local package missing=()
	for package; do
		is_present "$package" || missing+=("$package")
	done
	((${#missing[@]} > 0)) || return 0
	prepare_apt "${missing[*]}"
	apt_install "${missing[@]}" || die "could not install: ${missing[*]}"
}

# need_python MODULE...: sets PYTHON to an interpreter that has the modules.
need_python() {
	need python3 "${@/#/python3-}"
	PYTHON=$(python_with sys "$@") || die "no one Python has all of these modules: $*"
	export PYTHON
}

has_postgres() {
	[[ -x $("$PG_CONFIG" --bindir)/postgres && -f $("$PG_CONFIG" --pgxs) &&
		-f $("$PG_CONFIG" --includedir-server)/postgres.h ]]
} 2>/dev/null

# The newest major version whose server is installed, else the distribution's own.
packaged_postgres_major() {
	local servers=(/usr/lib/postgresql/*/bin/postgres)
	if [[ -x ${servers[0]} ]]; then
		printf '%s\n' "${servers[@]}" | cut -d/ -f5 | sort -n | tail -n 1
	else
		apt-cache depends postgresql | sed -n 's/.*Depends: postgresql-\([0-9]*\)$/\1/p'
	fi
}

check_postgres_major() {
	(($1 >= OLDEST_POSTGRES)) || die "ccf needs PostgreSQL $OLDEST_POSTGRES or later," \
		"and this system's is $1; install a newer one and set PG_CONFIG"
}

install_postgres() {
	local major status=0 override=/etc/postgresql-common/createcluster.d/ccf-setup.conf
	prepare_apt "the PostgreSQL server and its development files"
	major=$(packaged_postgres_major)
	check_postgres_major "$major"

	# Left to itself, the package would create a cluster and start it.
	as_root mkdir -p "${override%/*}"
	echo 'create_main_cluster = false' | as_root tee "$override" >/dev/null
	apt_install "postgresql-$major" "postgresql-server-dev-$major" || status=$?
	as_root rm "$override"
	((status == 0)) || die "could not install postgresql-$major postgresql-server-dev-$major"
	PG_CONFIG=/usr/lib/postgresql/$major/bin/pg_config
}

# need_postgres: all that it takes to build and run the extension.
# Sets PG_CONFIG, to a full path, and PG_MAJOR.
need_postgres() {
	need make gcc libc6-dev libxxhash-dev
	PG_CONFIG=${PG_CONFIG:-pg_config}
	if ! has_postgres; then
		[[ $PG_CONFIG == pg_config ]] ||
			die "PG_CONFIG=$PG_CONFIG does not lead to a server and its development files"
		install_postgres
	fi
	PG_CONFIG=$(realpath -s "$(command -v "$PG_CONFIG")")
	PG_MAJOR=$("$PG_CONFIG" --version | sed 's/^PostgreSQL \([0-9]*\).*/\1/')
	check_postgres_major "$PG_MAJOR"
	export PG_CONFIG
}

# need_extension NAME: another extension, if the PostgreSQL in use is a packaged one.
need_extension() {
	[[ $("$PG_CONFIG" --bindir) != /usr/lib/postgresql/* ]] || need "postgresql-$PG_MAJOR-$1"
}

# need_clang_tool VARIABLE TOOL: sets VARIABLE to the tool's command. Versions differ in
# what they ask of the code, so it is version 14 wherever that can be had.
need_clang_tool() {
	local tool=$2-14
	is_present "$tool" || apt-cache show "$tool" >/dev/null 2>&1 || tool=$2
	need "$tool"
	printf -v "$1" %s "$tool"
}
