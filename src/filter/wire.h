/*
 * wire.h
 *		Numbers and counted bytes in a stream that cannot be trusted.
 *
 * A number takes seven bits a byte, low bits first; the high bit says that more
 * follow.  A reader that fails stays failed and gives zeroes, so that callers
 * can check once, after several reads.
 */
#ifndef CCF_FILTER_WIRE_H
#define CCF_FILTER_WIRE_H

#include "filter/bits.h"

#define CCF_MAX_NUMBER_BYTES 10

typedef struct CcfSlice
{
	const uint8_t *data;
	size_t size;
} CcfSlice;

typedef struct CcfReader
{
	CcfSlice rest;
	bool failed;
} CcfReader;

/* Returns how many bytes it wrote. */
static inline int
ccf_put_number(uint8_t *out, uint64_t number)
{
	int size = 0;

	for (; number >= 0x80; number >>= 7)
		out[size++] = (uint8_t) (number | 0x80);
	out[size++] = (uint8_t) number;
	return size;
}

/* Fails if the number is above "max". */
static inline uint64_t
ccf_read_number(CcfReader *reader, uint64_t max)
{
	uint64_t number = 0;

	for (int shift = 0; shift < 64 && reader->rest.size > 0 && !reader->failed;
		 shift += 7)
	{
		uint64_t byte = *reader->rest.data++;

		reader->rest.size--;
		number |= (byte & 0x7F) << shift;
		if (number > max || (shift == 63 && byte > 1))
			break;
		if (byte < 0x80)
			return number;
	}
	reader->failed = true;
	return 0;
}

static inline CcfSlice
ccf_read_raw(CcfReader *reader, uint64_t size)
{
	CcfSlice slice = {reader->rest.data, 0};

	reader->failed |= size > reader->rest.size;
	if (!reader->failed)
	{
		slice.size = (size_t) size;
		reader->rest.data += size;
		reader->rest.size -= size;
	}
	return slice;
}

/* A number, then that many bytes. */
static inline CcfSlice
ccf_read_bytes(CcfReader *reader)
{
	return ccf_read_raw(reader, ccf_read_number(reader, reader->rest.size));
}

#endif /* CCF_FILTER_WIRE_H */
