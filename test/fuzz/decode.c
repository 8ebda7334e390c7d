/*
 * decode.c
 *		The libFuzzer target for the decoder of ccf values.
 */
#include "../unit/exercise.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

int
LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
	/* No fuzzer would guess a checksum. */
	exercise_value(bytes, size, true);
	return 0;
}
