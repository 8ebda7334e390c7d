/*
 * parse.h
 *		Reading a statement whose constants pg_stat_statements has replaced by parameters.
 */
#ifndef CCF_ADVISOR_PARSE_H
#define CCF_ADVISOR_PARSE_H

#include "nodes/parsenodes.h"

/* What it takes to analyze one statement of a text, again and again. */
typedef struct CcfReading
{
	const char *text; /* as ccf_mend_text returned it */
	int position;	  /* among the text's statements, from 0 */
	int nparams;
	Oid *types;		/* by number; InvalidOid where the context tells */
	Const **values; /* by number, to stand in for some parameters; or NULL */
} CcfReading;

/* A form of the text that parses, and how many statements it has.  Or raises an error. */
extern char *ccf_mend_text(const char *text, int *nstatements);

/*
 * Finds types for the parameters, with which the statement can be analyzed; or raises an
 * error.  Returns false if the statement holds no query.
 */
extern bool ccf_infer_types(CcfReading *reading);

/* The statement's query, analyzed and not yet rewritten. */
extern Query *ccf_read_query(const CcfReading *reading);

#endif /* CCF_ADVISOR_PARSE_H */
