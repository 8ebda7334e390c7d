#!/usr/bin/env bash
# Measures the constants of the cost model, beside their values in src/plan/costs.h.

# shellcheck source=bench/lib.sh
source "$(dirname "$0")/lib.sh"

need_python psycopg2
bench_server shared_buffers=2GB wal_level=minimal max_wal_senders=0
"$PYTHON" "$BENCH/costs.py" "$CCF_ROOT/src/plan/costs.h" "$PGHOST" ${REPEAT:+--repeat "$REPEAT"}
