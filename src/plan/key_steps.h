/*
 * key_steps.h
 *		A key that is arithmetic on one integer, date or timestamp column.
 *
 * Such a key may overflow for a row that the query would never have computed it for.
 * As steps it is computed without an error, and far sooner than by the executor.
 */
#ifndef CCF_PLAN_KEY_STEPS_H
#define CCF_PLAN_KEY_STEPS_H

#include "common/int.h"
#include "nodes/primnodes.h"

#include "index/ranges.h"

#define CCF_MAX_KEY_STEPS 8

typedef enum CcfStepKind
{
	CCF_STEP_ADD,
	CCF_STEP_MULTIPLY,
	CCF_STEP_DIVIDE, /* these three by a positive number */
	CCF_STEP_DIVIDE_DOWN,
	CCF_STEP_REMAINDER
} CcfStepKind;

typedef struct CcfKeyStep
{
	CcfStepKind kind;
	int64 operand;
	CcfKeyRange valid; /* of its result */
} CcfKeyStep;

typedef struct CcfKeySteps
{
	Var *column;
	int16 typlen; /* of that */
	int count;
	CcfKeyStep steps[CCF_MAX_KEY_STEPS];
} CcfKeySteps;

/* Returns false if the key is anything else, a plain column included. */
extern bool ccf_read_key_steps(Expr *key, CcfKeySteps *steps);

/* Turns the column's value into the key.  Returns false if it cannot tell what that is. */
static inline bool
ccf_take_key_steps(const CcfKeySteps *steps, int64 *value)
{
	for (int i = 0; i < steps->count; i++)
	{
		const CcfKeyStep *step = &steps->steps[i];
		bool overflow = false;

		switch (step->kind)
		{
			case CCF_STEP_ADD:
				overflow = pg_add_s64_overflow(*value, step->operand, value);
				break;
			case CCF_STEP_MULTIPLY:
				overflow = pg_mul_s64_overflow(*value, step->operand, value);
				break;
			case CCF_STEP_DIVIDE:
				*value /= step->operand;
				break;
			case CCF_STEP_DIVIDE_DOWN:
				*value = *value / step->operand - (*value % step->operand < 0);
				break;
			case CCF_STEP_REMAINDER:
				*value %= step->operand;
				break;
		}
		if (overflow || !ccf_range_holds(step->valid, *value))
			return false;
	}
	return true;
}

#endif /* CCF_PLAN_KEY_STEPS_H */
