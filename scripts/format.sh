#!/usr/bin/env bash
# Lays out the C files given, or all of them.

# shellcheck source=scripts/lib/packages.sh
source "$(dirname "$0")/lib/packages.sh"

files=("$@")
if (($# == 0)); then
	cd "$CCF_ROOT"
	mapfile -t files < <(source_files '*.[ch]')
fi
need_clang_tool CLANG_FORMAT clang-format
"$CLANG_FORMAT" -i "${files[@]}"
