/*
 * survey.h
 *		The first planning of a statement, which finds the indexes that are worth imagining.
 */
#ifndef CCF_ADVISOR_SURVEY_H
#define CCF_ADVISOR_SURVEY_H

#include "advisor/statement.h"

/* Fills in the rest of an open statement, or gives it another standing. */
extern void ccf_survey_statement(CcfAdvisedStatement *statement);

#endif /* CCF_ADVISOR_SURVEY_H */
