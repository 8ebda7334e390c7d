/*
 * literal_readings.h
 *		What a value in "preds" may mean.
 *
 * JSON has no types to speak of.  In SQL, a real column compares differently with
 * 0.1 and with '0.1', and a date column with '2024-01-01 12:00' and with that
 * timestamp.  Each such meaning is a "reading", and a row passes if any holds.
 */
#ifndef CCF_SQL_LITERAL_READINGS_H
#define CCF_SQL_LITERAL_READINGS_H

#include "encode/predicate.h"
#include "filter/format.h"

/* A JSON string, number or boolean. */
typedef struct CcfLiteral
{
	char *text;
	bool quoted;
} CcfLiteral;

#define CCF_MAX_READINGS 4

typedef struct CcfReadings
{
	bool unknown; /* a reading cannot be tested, so any value may match */
	int count;
	Oid types[CCF_MAX_READINGS];
	Datum values[CCF_MAX_READINGS];
} CcfReadings;

/*
 * Reads a literal that a column of this base type is compared with.  Unless typmod
 * is -1, one reading is rounded or cut as a cast to it would.  Raises the type's
 * own error if it cannot read the literal.
 */
extern CcfReadings ccf_read_literal(CcfLiteral literal, CcfPredicateKind kind, Oid type,
									int32 typmod);

extern CcfSpelling ccf_type_spelling(Oid type);

/* False only if the literal is plainly not meant for a type that is spelt so. */
extern bool ccf_literal_suits(CcfLiteral literal, CcfSpelling spelling);

/* False only if it is plainly not meant for this base type, or is out of its range. */
extern bool ccf_literal_fits(CcfLiteral literal, Oid type);

/* Whether the text is what an integer's cast to text would give: no 010, and no 10.0. */
extern bool ccf_is_printed_integer(const char *text);

#endif /* CCF_SQL_LITERAL_READINGS_H */
