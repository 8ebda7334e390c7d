#!/usr/bin/env bash
# Times the probe that a scan makes for each row, without a server.

# shellcheck source=bench/lib.sh
source "$(dirname "$0")/lib.sh"

compile probe "$BENCH"/filter/{probe,bloom,fixture}.c
"$CCF_ROOT/build/bench/probe"
