#!/usr/bin/env bash
# Measures what ccf adds to the planning of short queries and of large joins.

# shellcheck source=bench/lib.sh
source "$(dirname "$0")/lib.sh"

need_python psycopg2
bench_server shared_buffers=512MB
"$PYTHON" "$BENCH/planning.py" ${REPEAT:+--repeat "$REPEAT"}
