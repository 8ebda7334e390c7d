/*
 * operand.h
 *		The constants of a comparison.  Private to the encode layer.
 */
#ifndef CCF_ENCODE_OPERAND_H
#define CCF_ENCODE_OPERAND_H

#include "datatype/timestamp.h"

#include "encode/codec.h"

/* How a comparison's constants can be hashed, or ordered against the column's values. */
typedef struct CcfOperand
{
	CcfColumn *column;
	Oid type;
	bool native;	   /* they are of the column's type */
	int word_length;   /* if positive, they are numbers on the column's scale */
	CcfHasher *hasher; /* NULL if they cannot be hashed as the column is */
	FmgrInfo *compare; /* NULL if they cannot be ordered */
	CcfHasher other_hasher;
	FmgrInfo other_compare;
} CcfOperand;

extern void ccf_operand_init(CcfOperand *operand, CcfColumn *column, Oid type);

/* The values of timestamp that are not known to be before or after a timestamptz. */
extern CcfSpan ccf_instant_span(TimestampTz instant);

#endif /* CCF_ENCODE_OPERAND_H */
