#!/usr/bin/env bash
# Cross-compiles the unit tests for 64-bit ARM, and runs them under qemu.

# shellcheck source=scripts/lib/packages.sh
source "$(dirname "$0")/lib/packages.sh"

TARGET=aarch64-linux-gnu

[[ $(uname -m) != aarch64 ]] || die "this machine is an ARM: run \"make test\""
need make perl gcc libc6-dev libxxhash-dev "gcc-$TARGET" libc6-dev-arm64-cross qemu-user

scratch=
make_scratch scratch
copy_source "$scratch" 'src/filter/*' 'test/unit/*'
cd "$scratch"

# AddressSanitizer is left to the native tests: emulated, it is slow and cannot find leaks.
make -s -j "$JOBS" -f test/unit/unit.mk CC="$TARGET-gcc" COPT="${COPT--Werror}" \
	SANITIZE='-fsanitize=undefined -fno-sanitize-recover=all'
programs=(test/unit/test_*.c)
prove --jobs "$JOBS" --exec "qemu-aarch64 -L /usr/$TARGET" "${programs[@]%.c}"
