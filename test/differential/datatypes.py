"""Families of mutually comparable SQL types, and the values that test them.

A value is named by a small ordinal.  One ordinal has several spellings where
the type allows it (1.0 and 1.00, 0 and -0, 'a' and 'A '), and a few ordinals
stand for extremes such as NaN.
"""

import datetime
from dataclasses import dataclass, field, replace
from random import Random
from typing import Callable

Speller = Callable[[Random, int, str], str]

ENUM_LABELS = 40
UNLIMITED = 10**6
TOASTED = "x" * 2500
INTEGER_BITS = {"int2": 16, "int4": 32, "int_domain": 32, "int8": 64}

# Sao Paulo and Havana skipped midnight itself; Apia skipped a whole day.
TIME_ZONES = ["UTC", "America/New_York", "America/Sao_Paulo",
              "America/Havana", "Pacific/Apia", "Australia/Lord_Howe"]
CLOCK_CHANGES = [
    (datetime.datetime(2018, 11, 4), ("America/Sao_Paulo", "America/Havana")),
    (datetime.datetime(2018, 3, 11), ("America/Havana",)),
    (datetime.datetime(1998, 10, 11), ("America/Sao_Paulo",)),
    (datetime.datetime(2011, 12, 30), ("Pacific/Apia",)),
]
MOMENTS = ["date", "timestamp", "timestamptz"]
# The ends of each type's range, where converting to another overflows.
LAST_MOMENTS = {
    "date": ["4714-11-24 BC", "294276-12-31", "294277-01-01", "5874897-12-31"],
    "timestamp": ["4714-11-24 BC", "294276-12-31", "294276-12-31 23:59:59"],
    "timestamptz": ["4714-11-24 00:00+00 BC", "294276-12-31 00:00+00",
                    "294276-12-31 23:59:59+00"],
}


@dataclass(frozen=True)
class Features:
    """The optional parts of PostgreSQL that the server has, and its major version."""

    icu: bool
    citext: bool
    jit: bool
    # postgres_fdw, and a Unix socket for it to come back by.
    loopback: bool
    version: int


@dataclass(frozen=True, eq=False)
class Family:
    """Types whose values can all be compared with one another."""

    types: list[str]
    spell: Speller
    # Immutable, and of a type in the family; {} is the argument.
    expressions: tuple[str, ...] = ()
    # Applied to both sides of a comparison, these change what it means.
    casts: tuple[str, ...] = ()
    # Columns have the default collation or the first; queries name any.
    collations: tuple[str, ...] = ()
    ordered: bool = True
    has_arrays: bool = True
    # Local times that a clock change skipped compare inconsistently with
    # timestamptz, so B-trees and merge joins go wrong even without ccf.
    transitive: bool = True
    # How many ordinals have different values.
    capacity: int = UNLIMITED
    # The time zones whose clocks change among its values.
    zones: tuple[str, ...] = ()
    # Some values are long enough to be stored out of line.
    long: bool = False
    # By type, values for rows only: a query's constants must not overflow.
    outliers: dict[str, list[str]] = field(default_factory=dict)

    def literal(self, rng: Random, ordinal: int, sql_type: str) -> str:
        """Return the value as a constant of the type."""
        return f"{quote(self.spell(rng, ordinal, sql_type))}::{sql_type}"


def quote(text: str) -> str:
    """Return an SQL expression for the string."""
    before, found, after = text.partition(TOASTED)
    if found:
        return f"({quote(before)} || repeat('x', {len(TOASTED)}) || {quote(after)})"
    return "'" + text.replace("'", "''") + "'"


def integers(rng: Random, dense: bool = False) -> Family:
    offset = rng.choice([0, 0, -20, -150, 32700])
    stride = rng.choice([1, 1, 1, 3] + [100, 2**20, 2**32, 2**55] * (not dense))
    extremes = rng.random() < 0.3
    types = ["int4", "int4", "int8", "int8", "int_domain"]
    if stride <= 100:
        types.append("int2")
    if stride == 1 and not extremes and rng.random() < 0.2:
        types += ["numeric", "float8"]

    def spell(rng: Random, ordinal: int, sql_type: str) -> str:
        limit = 2 ** (INTEGER_BITS.get(sql_type, 64) - 1)
        if extremes and ordinal in (7, 17, 57):
            return str(rng.choice([-limit, limit - 1]))
        value = (ordinal + offset) * stride
        return str(value if -limit <= value < limit else ordinal)

    if stride >= 2**32:
        types = ["int8"] * 7 + ["int4"]
    return Family(types, spell, ("({} / 2)", "({}::int8 % 50)"),
                  ("int8", "numeric", "float4"))


def floats(rng: Random) -> Family:
    divisor = rng.choice([4, 10])
    special = {0: ["0", "-0"], 1: ["NaN", "-NaN"], 2: ["Infinity"],
               3: ["-Infinity"]}

    def spell(rng: Random, ordinal: int, sql_type: str) -> str:
        return rng.choice(special.get(ordinal, [str((ordinal - 9) / divisor)]))

    return Family(["float4", "float8"], spell, ("(- {})", "floor({})"),
                  ("float4", "float8"))


def numerics(rng: Random) -> Family:
    def spell(rng: Random, ordinal: int, sql_type: str) -> str:
        if ordinal == 1:
            return "NaN"
        return str((ordinal - 8) / 2) + "0" * rng.randrange(3)

    return Family(["numeric", "numeric", "numeric(12,2)"], spell,
                  ("round({})",), ("float8",))


def strings(rng: Random, features: Features, padded: bool = False) -> Family:
    collations = ['"C"', '"POSIX"']
    if features.icu:
        collations += ["linguistic", "caseless", "caseless"]
    rng.shuffle(collations)
    types = ["text", "text", "varchar", "text_domain"]
    casts = ["text", "bpchar"]
    flavor = 0 if padded else rng.randint(1, 4)
    if flavor == 0:
        types = ["char(12)", "char(9)", "bpchar", "varchar", "varchar(12)",
                 "text"]
    elif flavor == 1:
        types = ["text", "name"]
        # PostgreSQL hashes a name whatever its collation, so its own hash
        # joins lose rows under a nondeterministic one.
        collations = ['"C"'] + [c for c in collations if c != "caseless"]
    elif flavor == 2 and features.citext:
        types = ["citext", "citext", "text"]
    if features.citext:
        casts.append("citext")

    def spell(rng: Random, ordinal: int, sql_type: str) -> str:
        if ordinal == 2:
            return rng.choice(["", " "])
        text = "aBcDe_"[ordinal % 6] + str(ordinal // 6)
        if flavor == 3 and ordinal % 25 == 3:
            text = TOASTED + text
        elif rng.random() < 0.3:
            text = text.swapcase()
        return text + " " * (rng.random() < 0.15)

    return Family(types, spell, ("lower({})", "left({}, 2)"), tuple(casts),
                  tuple(collations), long=flavor == 3)


def documents() -> Family:
    def spell(rng: Random, ordinal: int, sql_type: str) -> str:
        body = f', "body": "{TOASTED}"' * (ordinal % 5 == 1)
        return f'{{"a": {ordinal}{rng.choice(["", ".0"])}{body}}}'

    return Family(["jsonb"], spell, ("({} - 'body')", "jsonb_strip_nulls({})"), long=True)


def moments(rng: Random, types: list[str], transitive: bool) -> Family:
    change, zones = rng.choice(CLOCK_CHANGES[:-1] if transitive else CLOCK_CHANGES)
    minutes = rng.choice([360, 1440] if transitive else [20, 20, 30, 60, 1440])
    if types == ["date"]:
        minutes = 1440
    extremes = rng.random() < 0.4

    def spell(rng: Random, ordinal: int, sql_type: str) -> str:
        if extremes and ordinal in (5, 29):
            return rng.choice(["infinity", "-infinity"])
        moment = change + datetime.timedelta(minutes=(ordinal - 1) * minutes)
        if sql_type == "timestamptz":
            return str(moment) + rng.choice(["", "+00"])
        return str(moment.date() if sql_type == "date" else moment)

    expressions = ("({} + 1)",) if types == ["date"] else ()
    return Family(types, spell, expressions,
                  ("timestamptz", "timestamp", "date"), transitive=transitive,
                  zones=zones)


def awkward_moments(rng: Random) -> Family:
    """Keys in the gaps that clock changes leave, and at the ends of time."""
    return replace(moments(rng, MOMENTS, False), casts=(),
                   outliers=LAST_MOMENTS)


def consecutive(rng: Random) -> Family:
    """Keys by whose ranges pages can be skipped."""
    if rng.random() < 0.25:
        return moments(rng, ["date"], True)
    return integers(rng, dense=True)


def patterned(types: list[str], *patterns: str, modulus: int = UNLIMITED,
              ordered: bool = True, has_arrays: bool = True,
              collations: tuple[str, ...] = ()) -> Family:
    """A family spelled by format patterns, all of which give equal values."""
    def spell(rng: Random, ordinal: int, sql_type: str) -> str:
        n = ordinal % modulus
        return rng.choice(patterns).format(n=n, next=n + 1, hours=n * 24)

    return Family(types, spell, ordered=ordered, has_arrays=has_arrays,
                  collations=collations, capacity=modulus)


def booleans() -> Family:
    return patterned(["bool"], "{n}", modulus=2)


def rarities(features: Features) -> list[Family]:
    families = [
        patterned(["interval"], "{n} days", "{hours} hours"),
        patterned(["uuid"], "00000000-0000-4000-8000-{n:012x}"),
        patterned(["bytea"], "\\x{n:04x}00"),
        patterned(["mood"], "m{n}", modulus=ENUM_LABELS),
        patterned(["mood"], "m{n}", modulus=ENUM_LABELS),
        patterned(["int4[]"], "{{{n},NULL}}", "{{{n},NULL}}",
                  "[0:1]={{{n},NULL}}", has_arrays=False),
        patterned(["numeric[]"], "{{{n}.0}}", "{{{n}}}", has_arrays=False),
        patterned(["jsonb"], '{{"a": {n}}}', '{{"a": {n}.0}}'),
        patterned(["numrange"], "[{n},{next})", "[{n}.0,{next}.00)"),
        patterned(["inet", "cidr"], "10.0.0.{n}/32", modulus=256),
        patterned(["oid"], "{n}", "-{next}"),
        patterned(["timetz"], "10:{n}+00", "11:{n}+01", modulus=60),
        patterned(["xid"], "{next}", ordered=False),
    ]
    if features.icu:
        families.append(patterned(["text[]"], "{{a{n}}}", "{{A{n}}}",
                                  has_arrays=False, collations=("caseless",)))
    return families


def random_family(rng: Random, features: Features, keys: int = 0) -> Family:
    """Choose a family, for that many join keys or else for an attribute."""
    key = keys > 0
    makers: list[Callable[[], Family]] = [
        lambda: integers(rng),
        lambda: moments(rng, ["date"], key),
        lambda: moments(rng, MOMENTS, key),
        lambda: floats(rng),
        lambda: numerics(rng),
        lambda: strings(rng, features),
        lambda: strings(rng, features, padded=True),
        documents,
        lambda: rng.choice([f for f in rarities(features) if f.capacity >= keys]),
    ]
    # Integer keys are the commonest, and the ones that skip pages.
    weights = ([30, 5, 10, 7, 5, 16, 9, 1, 15] if key else
               [18, 6, 18, 7, 5, 18, 6, 5, 16])
    return rng.choices(makers, weights)[0]()


def definitions(features: Features) -> list[str]:
    """Return the statements that create the types named above."""
    # Odd labels come later, so that the order of OIDs is not the enum's.
    even = ", ".join(f"'m{n}'" for n in range(0, ENUM_LABELS, 2))
    statements = [
        "CREATE DOMAIN int_domain AS int4",
        "CREATE DOMAIN text_domain AS text CHECK (VALUE IS DISTINCT FROM '?')",
        f"CREATE TYPE mood AS ENUM ({even})",
        "; ".join(f"ALTER TYPE mood ADD VALUE 'm{n + 1}' AFTER 'm{n}'"
                  for n in range(0, ENUM_LABELS, 2)),
    ]
    if features.citext:
        statements.append("CREATE EXTENSION IF NOT EXISTS citext")
    if features.icu:
        statements += [
            "CREATE COLLATION linguistic (provider = icu, locale = 'und')",
            "CREATE COLLATION caseless (provider = icu, "
            "locale = '@colStrength=secondary', deterministic = false)",
        ]
    return statements
