"""Settings that change what an expression means, and the functions that read them."""

from random import Random

from datatypes import TIME_ZONES, Features

HOME = """SET search_path = differential, differential_types, public;
SET differential.tenant = home;
SET bytea_output = hex"""

# Autovacuum has none of a session's settings, and an empty search_path.
AWAY = """SET search_path = '';
SET differential.tenant = '';
SET bytea_output = escape"""

# For queries.  None changes the result of a function that an index has.
VARIATIONS = {
    "search_path": ["public, differential, differential_types"],
    "DateStyle": ["German", "SQL, DMY", "Postgres, MDY"],
    "IntervalStyle": ["iso_8601", "sql_standard", "postgres_verbose"],
    "extra_float_digits": ["0", "-3"],
    "TimeZone": [f"'{zone}'" for zone in TIME_ZONES],
    "differential.mode": ["loud"],
}

# Stable conditions, each of which one of those settings decides.  They must not
# be put in a subquery of their own: postgres_fdw would run it under its settings.
CONDITIONS = [
    "current_schema() = 'differential'",
    "current_schema() IN ('differential', 'public')",
    "to_regtype('mood') IS NULL",
    "preferred()",
    "date '2001-02-03'::text LIKE '2001%'",
    "'02/03/2001'::text::date < '2001-03-01'",
    "concat(interval '1 day') = '1 day'",
    "length(concat(pi())) > 16",
    "timestamptz '2001-02-03 01:00+00'::date = '2001-02-03'",
    "current_setting('differential.mode', true) = 'loud'",
]

CHANGE_PREFERENCE = "UPDATE preferences SET flag = NOT flag"

# At HOME, each returns its argument.  Most claim to be immutable though they are
# not, as is common, and harmless to a B-tree if all writers share their settings.
INDEX_FUNCTIONS = ["same", "by_tenant", "by_output", "by_path"]


def variation(rng: Random) -> list[str]:
    return [f"{name} = {rng.choice(values)}" for name, values in VARIATIONS.items()
            if rng.random() < 0.7]


def function(signature: str, properties: str, body: str) -> str:
    """Define one in PL/pgSQL, which the planner cannot see through."""
    return (f"CREATE FUNCTION {signature} RETURNS anyelement {properties} "
            f"LANGUAGE plpgsql AS $$ BEGIN {body}; END $$")


def definitions(features: Features) -> list[str]:
    # From 17 on, even CREATE INDEX runs functions without the session's search_path.
    schema = "differential_types." * (features.version >= 17)
    return [
        "CREATE TABLE preferences WITH (autovacuum_enabled = off) AS SELECT true AS flag",
        "CREATE FUNCTION preferred() RETURNS bool STABLE PARALLEL SAFE "
        "LANGUAGE sql AS 'SELECT flag FROM preferences'",
        function("checked(anyelement, int4)", "STABLE PARALLEL SAFE",
                 "IF $2 = 0 THEN RAISE invalid_parameter_value; END IF; RETURN $1"),
        function("same(anyelement)", "IMMUTABLE", "RETURN $1"),
        function("by_tenant(anyelement)", "IMMUTABLE PARALLEL SAFE",
                 "RETURN CASE current_setting('differential.tenant', true) "
                 "WHEN 'home' THEN $1 END"),
        function("by_output(anyelement)", "IMMUTABLE STRICT PARALLEL SAFE",
                 "RETURN CASE WHEN concat('a'::bytea) <> 'a' THEN $1 END"),
        function("by_path(anyelement)", "IMMUTABLE PARALLEL RESTRICTED",
                 f"RETURN {schema}same($1)"),
    ]
