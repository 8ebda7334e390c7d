/*
 * contains.h
 *		Recognising calls of ccf_contains.
 *
 * Each takes a filter, a key and perhaps "preds", and is strict.
 */
#ifndef CCF_SQL_CONTAINS_H
#define CCF_SQL_CONTAINS_H

/* Called once, when the library is loaded. */
extern void ccf_contains_init(void);

/* What a call's first argument is. */
typedef enum CcfContainsKind
{
	CCF_CONTAINS_NONE,	/* it is some other function */
	CCF_CONTAINS_INDEX, /* a regclass */
	CCF_CONTAINS_NAME,	/* an index's name, as text */
	CCF_CONTAINS_VALUE
} CcfContainsKind;

/* Works whatever schema the extension is in. */
extern CcfContainsKind ccf_contains_kind(Oid funcid);

/* The two-argument ccf_contains on a value; InvalidOid without the extension. */
extern Oid ccf_contains_value_oid(Oid *ccf_type);

#endif /* CCF_SQL_CONTAINS_H */
