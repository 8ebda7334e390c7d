/*
 * literal_readings.c
 *		What a value in "preds" may mean.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "parser/parse_coerce.h"
#include "utils/builtins.h"
#include "utils/date.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"

#include "compat.h"
#include "sql/literal_readings.h"

/* No time zone is further from UTC than this. */
#define ZONE_MARGIN_DAYS 8

#define DIGITS "0123456789"
#define SPACES " \t\n\v\f\r"

/* The low bits of a numeric's typmod hold its scale, with a sign. */
#define NUMERIC_SCALE_SIGN 0x400

static Datum
read_as(Oid type, char *text)
{
	Oid function;
	Oid parameter;

	getTypeInputInfo(type, &function, &parameter);
	return OidInputFunctionCall(function, text, parameter, -1);
}

static void
add_reading(CcfReadings *readings, Oid type, Datum value)
{
	Assert(readings->count < CCF_MAX_READINGS);
	readings->types[readings->count] = type;
	readings->values[readings->count++] = value;
}

/* SQL compares a real with an unquoted number in double precision. */
static void
read_real_number(CcfReadings *readings, char *text)
{
	float8 wide = DatumGetFloat8(read_as(FLOAT8OID, text));
	float4 narrow = strtof(text, NULL);
	bool in_range = !isinf(narrow) && (narrow != 0 || wide == 0);

	if (in_range)
		add_reading(readings, FLOAT4OID, Float4GetDatum(narrow));
	if (!in_range || narrow != wide)
		add_reading(readings, FLOAT8OID, Float8GetDatum(wide));
}

/* Whether a day can be moved to any time zone, and still be a timestamp. */
static bool
is_ordinary_day(int64 day)
{
	return day > DATETIME_MIN_JULIAN - POSTGRES_EPOCH_JDATE + ZONE_MARGIN_DAYS &&
		   day < TIMESTAMP_END_JULIAN - POSTGRES_EPOCH_JDATE - ZONE_MARGIN_DAYS;
}

/* A date or a timestamp ignores the zone in its input, and a timestamptz does not. */
static void
read_zone(CcfReadings *readings, char *text, Oid type, Timestamp without_zone)
{
	Datum instant = read_as(TIMESTAMPTZOID, text);
	Datum local = DirectFunctionCall1(timestamptz_timestamp, instant);

	if (DatumGetTimestamp(local) == without_zone)
		return;
	add_reading(readings, TIMESTAMPTZOID, instant);
	add_reading(readings, type,
				type == DATEOID ? DirectFunctionCall1(timestamp_date, local) : local);
}

/* A date ignores the time of day in its input.  No date equals a time but midnight. */
static void
read_time_of_day(CcfReadings *readings, char *text, CcfPredicateKind kind, DateADT day)
{
	Timestamp moment = DatumGetTimestamp(read_as(TIMESTAMPOID, text));

	if (moment != day * USECS_PER_DAY &&
		(kind != CCF_PRED_EQ || moment % USECS_PER_DAY == 0))
		add_reading(readings, TIMESTAMPOID, TimestampGetDatum(moment));
	read_zone(readings, text, DATEOID, moment);
}

/* A time ignores the zone in its input.  Against a timetz, it gets the session's. */
static bool
names_other_zone(char *text, Datum time)
{
	return !DatumGetBool(DirectFunctionCall2(timetz_eq, read_as(TIMETZOID, text),
											 DirectFunctionCall1(time_timetz, time)));
}

/*
 * A type's input function can drop part of the text, such as a time zone.  This
 * adds the readings that keep that part.
 */
static void
read_dropped_part(CcfReadings *readings, char *text, CcfPredicateKind kind, Oid type,
				  Datum value)
{
	if (type == DATEOID && is_ordinary_day(DatumGetDateADT(value)))
		read_time_of_day(readings, text, kind, DatumGetDateADT(value));
	else if (type == TIMESTAMPOID &&
			 is_ordinary_day(DatumGetTimestamp(value) / USECS_PER_DAY))
		read_zone(readings, text, type, DatumGetTimestamp(value));
	else if (type == TIMEOID)
		readings->unknown = names_other_zone(text, value);
	else if (type == NAMEOID && strlen(text) >= NAMEDATALEN)
		add_reading(readings, TEXTOID, CStringGetTextDatum(text));
	else if (type == CHAROID && kind != CCF_PRED_EQ && strlen(text) > 1)
		readings->unknown =
			strcmp(text, DatumGetCString(DirectFunctionCall1(charout, value))) != 0;
}

/* Like an explicit cast, but a number that is too large is no error. */
static Datum
apply_typmod(Oid type, int32 typmod, Datum value)
{
	int scale = (typmod - VARHDRSZ) & (2 * NUMERIC_SCALE_SIGN - 1);

	switch (type)
	{
		case NUMERICOID:
			return DirectFunctionCall2(
				numeric_round, value,
				Int32GetDatum((scale ^ NUMERIC_SCALE_SIGN) - NUMERIC_SCALE_SIGN));
		case TIMESTAMPOID:
		case TIMESTAMPTZOID:
			return DirectFunctionCall2(timestamp_scale, value, Int32GetDatum(typmod));
		case TEXTOID:
		case VARCHAROID:
		case BPCHAROID:
			return DirectFunctionCall3(varchar, value, Int32GetDatum(typmod),
									   BoolGetDatum(true));
		default:
			return value;
	}
}

CcfReadings
ccf_read_literal(CcfLiteral literal, CcfPredicateKind kind, Oid type, int32 typmod)
{
	CcfReadings readings = {0};
	Datum value;

	if (type == FLOAT4OID && !literal.quoted && strpbrk(literal.text, DIGITS) != NULL)
	{
		read_real_number(&readings, literal.text);
		return readings;
	}

	value = read_as(type, literal.text);
	add_reading(&readings, type, value);
	read_dropped_part(&readings, literal.text, kind, type, value);
	if (typmod >= 0)
	{
		/* The reading in another zone would need rounding too. */
		readings.unknown |= readings.count > 1;
		if (!readings.unknown)
			add_reading(&readings, type, apply_typmod(type, typmod, value));
	}
	return readings;
}

CcfSpelling
ccf_type_spelling(Oid type)
{
	switch (type)
	{
		case INT2OID:
		case INT4OID:
		case INT8OID:
			return CCF_SPELT_AS_INTEGER;
		case FLOAT4OID:
		case FLOAT8OID:
		case NUMERICOID:
			return CCF_SPELT_AS_NUMBER;
		case DATEOID:
		case TIMESTAMPOID:
		case TIMESTAMPTZOID:
			return CCF_SPELT_AS_DATE;
		case TIMEOID:
		case TIMETZOID:
			return CCF_SPELT_AS_TIME;
		default:
			if (type_is_array(type) || type_is_rowtype(type))
				return CCF_SPELT_IN_BRACKETS;
			return TypeCategory(type) == TYPCATEGORY_STRING ? CCF_SPELT_AS_STRING :
															  CCF_SPELT_ANYHOW;
	}
}

/* True of all that the input functions accept, such as 0x1F, 1_000 and NaN. */
static bool
looks_like_number(const char *text)
{
	text += strspn(text, "+-.");
	if (strspn(text, DIGITS) > 0)
		return text[strspn(text, DIGITS SPACES "+-._abcdefopxABCDEFOPX")] == '\0' &&
			   text[strspn(text, DIGITS)] != '-';
	return pg_strncasecmp(text, "inf", 3) == 0 || pg_strncasecmp(text, "nan", 3) == 0;
}

/* A time's input takes a date too, but whoever gives one means a timestamp. */
static bool
looks_like_time(const char *text)
{
	if (strpbrk(text, DIGITS) == NULL)
		return pg_strcasecmp(text, "now") == 0 || pg_strcasecmp(text, "allballs") == 0;
	return strcspn(text, "-/") >= strcspn(text, ":");
}

static bool
looks_like_date(const char *text)
{
	const char *after_time = text + strspn(text, DIGITS SPACES ":.");

	return text[strspn(text, DIGITS)] != ':' || strpbrk(after_time, "-/") != NULL ||
		   (isalpha((unsigned char) *after_time) && strpbrk(after_time, DIGITS) != NULL);
}

bool
ccf_literal_suits(CcfLiteral literal, CcfSpelling spelling)
{
	const char *text = literal.text + strspn(literal.text, SPACES);

	switch (spelling)
	{
		case CCF_SPELT_AS_INTEGER:
			return looks_like_number(text) && strpbrk(text, ".nN") == NULL;
		case CCF_SPELT_AS_NUMBER:
			return looks_like_number(text);
		case CCF_SPELT_AS_STRING:
			return literal.quoted;
		case CCF_SPELT_IN_BRACKETS:
			return strspn(text, "{[(") > 0;
		case CCF_SPELT_AS_DATE:
			return looks_like_date(text);
		case CCF_SPELT_AS_TIME:
			return looks_like_time(text);
		case CCF_SPELT_ANYHOW:
			break;
	}
	return true;
}

bool
ccf_literal_fits(CcfLiteral literal, Oid type)
{
	CcfSpelling spelling = ccf_type_spelling(type);
	bool unused;

	if (type == BOOLOID)
		return parse_bool(literal.text, &unused);
	if (spelling == CCF_SPELT_AS_INTEGER &&
		fabs(strtod(literal.text, NULL)) > ldexp(1, BITS_PER_BYTE * get_typlen(type) - 1))
		return false;

	/* Any string column takes a JSON number too, as text. */
	return spelling == CCF_SPELT_AS_STRING || ccf_literal_suits(literal, spelling);
}

bool
ccf_is_printed_integer(const char *text)
{
	char printed[MAXINT8LEN + 1];

	pg_lltoa(strtoi64(text, NULL, 10), printed);
	return strcmp(text, printed) == 0;
}
