/*
 * transmission.c
 *		The session's own settings, inside a parameter of postgres_fdw.
 *
 * They are read from the stack of settings.  A copy made when the query began
 * would not do: a cursor is fetched under the settings of each FETCH.
 */
#include "postgres.h"

#include "utils/float.h"
#include "utils/guc.h"
#include "utils/guc_tables.h"

#include "compat.h"
#include "executor/uses/transmission.h"

/* What postgres_fdw's set_transmission_modes changes. */
static const char *const transmission_modes[] = {"DateStyle", "IntervalStyle",
												 "extra_float_digits", "search_path"};

#define TRANSMITTED_FLOAT_DIGITS 3

static struct config_generic *
find_setting(const char *name)
{
#if PG_VERSION_NUM >= 160000
	return find_option(name, false, false, ERROR);
#else
	struct config_generic **settings = get_guc_variables();

	while (strcmp((*settings)->name, name) != 0)
		settings++;
	return *settings;
#endif
}

static const char *
value_before_change(struct config_generic *setting)
{
	const config_var_value *prior = &setting->stack->prior;

	if (setting->vartype == PGC_INT)
		return psprintf("%d", prior->val.intval);
	if (setting->vartype == PGC_ENUM)
		return ccf_enum_setting_text(setting, prior->val.enumval);
	Assert(setting->vartype == PGC_STRING);
	return prior->val.stringval;
}

int
ccf_leave_transmission_modes(void)
{
	int level = NewGUCNestLevel();

	/* EvalPlanQual evaluates parameters by itself, under the session's settings. */
	if (extra_float_digits < TRANSMITTED_FLOAT_DIGITS)
		return level;

	for (size_t i = 0; i < lengthof(transmission_modes); i++)
	{
		struct config_generic *setting = find_setting(transmission_modes[i]);

		if (setting->stack != NULL && setting->stack->nest_level == level - 1 &&
			setting->stack->state == GUC_SAVE)
			set_config_option(setting->name, value_before_change(setting), PGC_USERSET,
							  PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
	}
	return level;
}
