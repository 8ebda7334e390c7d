#!/usr/bin/env bash
# Runs the regression tests, or those named, with the server under valgrind.
#
# usage: test-valgrind.sh [SUITE or FILE...]
#
# Valgrind sees inside memory contexts only if PostgreSQL was built with -DUSE_VALGRIND.

# shellcheck source=scripts/lib/packages.sh
source "$(dirname "$0")/lib/packages.sh"

need valgrind

# The server's user may be unable to read the checkout.
scratch=
make_scratch scratch
install -m 644 "$CCF_ROOT/test/valgrind.supp" "$scratch"

export SERVER_PREFIX="valgrind --quiet --leak-check=no --vgdb=no \
	--error-markers=VALGRIND-ERROR --suppressions=$scratch/valgrind.supp"
"$CCF_ROOT/scripts/test.sh" "${@:-regress}"
