/*
 * numeric_rank.c
 *		An integer that sorts as a numeric does.
 *
 * PostgreSQL's comparisons copy each stored value to align it, and take several times as
 * long.  No header describes the stored form, but pg_upgrade depends on its staying the same:
 * 16-bit words, one or two of header, and then digits to base 10000 with no zeros at the ends.
 */
#include "postgres.h"

#include "fmgr.h"

#include "compat.h"
#include "encode/numeric_rank.h"

/* The first word's top two bits tell the form.  In the long one, they are the sign. */
#define FORM_MASK 0xC000
#define LONG_NEGATIVE 0x4000
#define SHORT_FORM 0x8000
#define SPECIAL_FORM 0xC000

#define SHORT_NEGATIVE 0x2000
#define SHORT_WEIGHT_SIGN 0x0040
#define SHORT_WEIGHT_MASK 0x003F

#define SPECIAL_MASK 0xF000
#define PLUS_INFINITY 0xD000
#define MINUS_INFINITY 0xF000

#define BASE 10000

/* A rank has the first digit's weight, the first digits, and whether there are more. */
#define MAX_WEIGHT 63
#define RANKED_DIGITS 4
#define DIGIT_BITS 54
#define INFINITE_RANK (INT64CONST(1) << 62)

static inline uint16
word_at(const char *data, int number)
{
	uint16 word;

	memcpy(&word, data + number * sizeof(word), sizeof(word));
	return word;
}

static inline int64
rank_magnitude(const char *digits, int ndigits, int weight)
{
	int64 leading = 0;

	if (ndigits == 0)
		return 0;
	if (unlikely(abs(weight) > MAX_WEIGHT))
		return weight < 0 ? 1 : INFINITE_RANK - 1;
	for (int i = 0; i < RANKED_DIGITS; i++)
		leading = leading * BASE + (i < ndigits ? word_at(digits, i) : 0);
	return (((int64) (weight + MAX_WEIGHT) << DIGIT_BITS) + leading) * 2 +
		   (ndigits > RANKED_DIGITS);
}

/* NaN equals itself, and is greater than anything else. */
static inline int64
rank_words(const char *data, int nwords)
{
	uint16 header = word_at(data, 0);
	int64 rank;

	if (likely((header & FORM_MASK) == SHORT_FORM))
	{
		rank =
			rank_magnitude(data + sizeof(uint16), nwords - 1,
						   (header & SHORT_WEIGHT_MASK) - (header & SHORT_WEIGHT_SIGN));
		return (header & SHORT_NEGATIVE) != 0 ? -rank : rank;
	}
	if ((header & FORM_MASK) == SPECIAL_FORM)
		return (header & SPECIAL_MASK) == PLUS_INFINITY	 ? INFINITE_RANK :
			   (header & SPECIAL_MASK) == MINUS_INFINITY ? -INFINITE_RANK :
														   INFINITE_RANK + 2;
	rank =
		rank_magnitude(data + 2 * sizeof(uint16), nwords - 2, (int16) word_at(data, 1));
	return (header & FORM_MASK) == LONG_NEGATIVE ? -rank : rank;
}

int64
ccf_numeric_rank(Datum value)
{
	struct varlena *stored = (struct varlena *) DatumGetPointer(value);
	struct varlena *plain =
		unlikely(VARATT_IS_EXTERNAL(stored) || VARATT_IS_COMPRESSED(stored)) ?
			pg_detoast_datum_packed(stored) :
			stored;
	int64 rank =
		rank_words(VARDATA_ANY(plain), (int) (VARSIZE_ANY_EXHDR(plain) / sizeof(uint16)));

	if (plain != stored)
		pfree(plain);
	return rank;
}
