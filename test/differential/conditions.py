"""Conditions that no index understands, so that only collected keys can carry them."""

from random import Random

from model import Column

STRINGS = {"text", "varchar", "text_domain", "bpchar", "char(9)", "char(12)", "varchar(12)"}

# The planner knows that most cannot fail, and so may read their table early.
ON_ROW = [
    "@ % {n} = 0", "@ % {n} = 1", "@ % {n} <> 0", "@ & {n} = 0", "@ / {n} % 3 = 0",
    "@::text LIKE '%{n}%'", "@::text NOT LIKE '%{n}'", "@::text ~ '[0-{n}]$'",
    "right(@::text, 1) < '{n}'", "hashint4(@) % {n} = 0", "sqrt(@)::int4 % {n} = 0",
    "jsonb_build_object('a', @ % {n}) @> '{{\"a\": 1}}'",
]
# Patterns need a deterministic collation.
ON_STRING = [
    "@ COLLATE \"C\" LIKE '%{n}%'", "@ COLLATE \"C\" ILIKE 'b%'", "@ COLLATE \"C\" ~ '^[a-c]'",
    "lower(@) < 'c'", "substr(@, 2, 1) < '{n}'", "length(@) = 2",
]
ON_DOCUMENT = ["@ ->> 'a' LIKE '%{n}%'", "@ @> '{{\"a\": {n}}}'", "@ ? 'body'", "@ -> 'a' < '{n}'"]
ON_MOMENT = ["extract(dow FROM @) < {n}", "extract(day FROM @) IN (1, {n}, 12, 20)"]


def forms_for(column: Column) -> list[str]:
    if column.type in STRINGS:
        return ON_STRING
    if column.type in ("date", "timestamp"):
        return ON_MOMENT
    return ON_DOCUMENT if column.type == "jsonb" else []


def simple(rng: Random, rid: str, columns: list[Column]) -> str:
    column = rng.choice(columns)
    forms, argument = forms_for(column), column.sql
    if not forms or rng.random() < 0.3:
        forms, argument = ON_ROW, rid
    # The first @ is the argument; another is part of an operator.
    return rng.choice(forms).format(n=rng.randint(2, 7)).replace("@", argument, 1)


def opaque(rng: Random, rid: str, columns: list[Column]) -> str:
    """Return a condition on one table's rows, at times over two of its columns."""
    first = simple(rng, rid, columns)
    return f"({first} OR {simple(rng, rid, columns)})" if rng.random() < 0.2 else first
