#!/usr/bin/env bash
# Checks that the source includes only downwards, and in no cycle.

# shellcheck source=scripts/lib/common.sh
source "$(dirname "$0")/lib/common.sh"

# What each directory may include besides its own headers.
declare -A BELOW=(
	[filter]=''
	[util]='compat'
	[encode]='compat filter util'
	[index]='compat filter util encode'
	[sql]='compat filter util encode index'
	[plan]='compat filter util encode index'
	[planner]='compat filter util encode index sql plan settings'
	[executor]='compat filter util encode index sql plan settings'
	[advisor]='compat filter util encode index sql plan settings planner'
)

# Prints "FILE HEADER" for each include of one of our headers, without "src/".
list_includes() {
	local file header
	for file in *.[ch] */*.[ch] */*/*.[ch]; do
		while read -r header; do
			[[ ! -f $header ]] || echo "$file $header"
		done < <(sed -n 's/^#include "\(.*\)"$/\1/p' "$file")
	done
}

check_layers() {
	local file header layer used status=0
	while read -r file header; do
		layer=${file%%/*} used=${header%%[/.]*}
		if [[ $file == */* && " $layer ${BELOW[$layer]:-} " != *" $used "* ]]; then
			say "src/$file must not include $header"
			status=1
		fi
	done
	return $status
}

# A module is a source file with its header. A header that has no source file is an
# interface, which the modules on both of its sides may include in their source files.
check_cycles() {
	local file header
	while read -r file header; do
		[[ $file == *.c && ! -f ${header%.h}.c ]] || echo "${file%.*} ${header%.h}"
	done | tsort >/dev/null
}

cd "$CCF_ROOT/src"
list_includes | check_layers
list_includes | check_cycles
