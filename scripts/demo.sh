#!/usr/bin/env bash
# Shows a join with and without the filters, on synthetic data in a throwaway server.

# shellcheck source=scripts/lib/server.sh
source "$(dirname "$0")/lib/server.sh"

need_postgres
scratch=
make_scratch scratch
say "Building ccf and starting a throwaway server: $("$PG_CONFIG" --version)"
server_start "$scratch" fsync=off autovacuum=off shared_buffers=512MB wal_level=minimal \
	max_wal_senders=0
psql -X -q -P pager=off -P footer=off -v ON_ERROR_STOP=1 -f "$CCF_ROOT/scripts/demo.sql"
