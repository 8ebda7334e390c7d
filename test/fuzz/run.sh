#!/usr/bin/env bash
# Fuzzes the reading of ccf values: first a server, then the decoder under ASan and UBSan.
#
# FUZZ_SECONDS is the decoder's time, and the server gets a tenth as much. The corpus, and
# any input that fails, are kept in build/fuzz.

# shellcheck source=scripts/lib/server.sh
source "$(dirname "$0")/../../scripts/lib/server.sh"

seconds=${FUZZ_SECONDS:-900}
work=$CCF_ROOT/build/fuzz

cd "$CCF_ROOT"
need_postgres
need clang
need "libclang-rt-$(clang -dumpversion | cut -d. -f1)-dev"
need_python psycopg2
mkdir -p "$work/corpus"

scratch=
make_scratch scratch
server_start "$scratch" fsync=off log_min_messages=fatal
psql -Xq -v ON_ERROR_STOP=1 -f test/fuzz/seeds.sql
count=0
psql -XAtc 'TABLE seeds' | while read -r seed; do
	count=$((count + 1))
	base64 -d <<<"$seed" >"$work/corpus/seed-$count"
done
say "Fuzzing a server for $((seconds / 10)) s"
"$PYTHON" test/fuzz/server.py $((seconds / 10))
server_stop "$scratch"

say "Fuzzing the decoder for $seconds s"
clang -O2 -g -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all -Isrc \
	-DUSE_ASSERT_CHECKING test/fuzz/decode.c src/filter/*.c -lm -o "$work/decode"
"$work/decode" -max_total_time="$seconds" -max_len=16384 -timeout=10 -print_final_stats=1 \
	-verbosity=0 -artifact_prefix="$work/" "$work/corpus"
