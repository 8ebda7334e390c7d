#!/usr/bin/env bash
# Measures a join with foreign partitions on two shard servers, and planning time with
# many local partitions. See README.md for the variables.

# shellcheck source=bench/lib.sh
source "$(dirname "$0")/lib.sh"

parts=${PARTS:-join planning}
read -ra parts <<<"${parts//,/ }"
shards=()

need_python psycopg2
if [[ " ${parts[*]} " == *" join "* ]]; then
	for _ in 1 2; do
		bench_server shared_buffers=512MB
		shards+=(--shard "$PGHOST")
	done
fi

# A query locks every partition and each of its indexes.
bench_server shared_buffers=512MB max_locks_per_transaction=1024

"$PYTHON" "$BENCH/shards.py" "${parts[@]}" "${shards[@]}" ${ROWS:+--rows "$ROWS"} \
	${PARTITIONS:+--partitions "$PARTITIONS"} ${REPEAT:+--repeat "$REPEAT"}
