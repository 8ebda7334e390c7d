/*
 * unit.h
 *		What the unit tests share: TAP output and a seeded generator.
 */
#ifndef CCF_TEST_UNIT_H
#define CCF_TEST_UNIT_H

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "filter/hash.h"

static int unit_tests;
static int unit_failures;
static int64_t unit_state = 20200614;

static inline __attribute__((format(printf, 2, 3))) void
ok(bool passed, const char *format, ...)
{
	va_list args;

	unit_failures += !passed;
	printf("%sok %d - ", passed ? "" : "not ", ++unit_tests);
	va_start(args, format);
	vprintf(format, args);
	va_end(args);
	printf("\n");
}

static inline int
done_testing(void)
{
	printf("1..%d\n", unit_tests);
	return unit_failures > 0;
}

static inline uint64_t
random64(void)
{
	return ccf_hash_int(unit_state++);
}

/* Uniform in [low, high]. */
static inline int
random_between(int low, int high)
{
	return low + (int) ccf_scale64(random64(), high - low + 1);
}

/* Zeroed, and of the exact size, so that ASan sees any overrun. */
static inline void *
allocate(size_t size)
{
	void *memory = calloc(1, size);

	if (memory == NULL)
		abort();
	return memory;
}

#endif /* CCF_TEST_UNIT_H */
