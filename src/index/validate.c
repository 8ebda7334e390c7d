/*
 * validate.c
 *		Checking the definition of an operator class.
 *
 * Values are hashed and compared by their type's default hash and B-tree
 * classes, so a ccf class has no operators and only the options function.
 */
#include "postgres.h"

#include "access/amvalidate.h"
#include "access/htup_details.h"
#include "catalog/pg_amop.h"
#include "catalog/pg_amproc.h"
#include "catalog/pg_opclass.h"
#include "utils/catcache.h"
#include "utils/regproc.h"
#include "utils/syscache.h"

#include "index/options.h"
#include "index/validate.h"

static bool
has_no_operators(Form_pg_opclass opclass)
{
	CatCList *operators =
		SearchSysCacheList1(AMOPSTRATEGY, ObjectIdGetDatum(opclass->opcfamily));
	bool valid = operators->n_members == 0;

	for (int i = 0; i < operators->n_members; i++)
	{
		Form_pg_amop member = (Form_pg_amop) GETSTRUCT(&operators->members[i]->tuple);

		ereport(
			INFO,
			(errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
			 errmsg(
				 "operator class \"%s\" of access method ccf contains operator %s, but ccf uses none",
				 NameStr(opclass->opcname), format_operator(member->amopopr))));
	}
	ReleaseCatCacheList(operators);
	return valid;
}

static bool
has_options_function(Form_pg_opclass opclass)
{
	CatCList *functions =
		SearchSysCacheList1(AMPROCNUM, ObjectIdGetDatum(opclass->opcfamily));
	bool found = false;
	bool valid = true;

	for (int i = 0; i < functions->n_members; i++)
	{
		Form_pg_amproc member = (Form_pg_amproc) GETSTRUCT(&functions->members[i]->tuple);

		if (member->amprocnum == CCF_OPTIONS_PROC &&
			check_amoptsproc_signature(member->amproc))
		{
			found |= member->amproclefttype == opclass->opcintype;
			continue;
		}
		ereport(
			INFO,
			(errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
			 errmsg(
				 "operator class \"%s\" of access method ccf contains function %s, which is not an options function",
				 NameStr(opclass->opcname), format_procedure(member->amproc))));
		valid = false;
	}
	ReleaseCatCacheList(functions);

	if (!found)
		ereport(
			INFO,
			(errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
			 errmsg(
				 "operator class \"%s\" of access method ccf is missing support function %d",
				 NameStr(opclass->opcname), CCF_OPTIONS_PROC)));
	return found && valid;
}

bool
ccf_validate(Oid opclass)
{
	HeapTuple tuple = SearchSysCache1(CLAOID, ObjectIdGetDatum(opclass));
	bool valid;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for operator class %u", opclass);
	valid = has_no_operators((Form_pg_opclass) GETSTRUCT(tuple));
	valid &= has_options_function((Form_pg_opclass) GETSTRUCT(tuple));
	ReleaseSysCache(tuple);
	return valid;
}
