"""Join keys that are expressions, or whose sides differ in type."""

from dataclasses import replace
from random import Random

from datatypes import INTEGER_BITS, MOMENTS
from model import Column
from predicates import disguise

LAST_DATE = "date '5874897-12-31'"

# Pairs of forms, one for each side.  None can fail.
INTEGERS = [("@::int8", "@"), ("@::numeric", "@"), ("@::int8 / 1", "@::numeric"),
            ("@ / 3", "@"), ("@ % 41", "@"), ("@::text", "@::text")]
MOMENT_CASTS = [("@::date", "@"), ("@::date", "@::date"), ("@::timestamp", "@"),
                ("@::date", "@::timestamp")]
STRINGS = [("lower(@)", "@"), ("lower(@)", "lower(@)"), ("upper(@)", "upper(@)"),
           ("rtrim(@)", "@"), ("(@ || '')", "@")]
# These tell equal values apart, so a group's rows would not pass together.
SPELLINGS = [('@::text COLLATE "C"', "@::text"), ('concat(@) COLLATE "C"', "concat(@)")]
# These make few values of many, and so a large join of large tables.
COARSE = [("@ % 7", "@ % 7"), ("@ / 3", "@ / 3"), ("@ % 7", "@")]


def equality(rng: Random, pair: list[Column], large: bool) -> str:
    """Return an equality of two keys of one family, at times of expressions of them."""
    types = {c.type for c in pair}
    forms: list[tuple[str, str]] = []
    if types <= set(INTEGER_BITS):
        forms = INTEGERS + COARSE * (not large)
    elif types <= set(MOMENTS):
        forms = MOMENT_CASTS
    elif all(c.exact for c in pair):
        forms = SPELLINGS * 2 + STRINGS * ("text" in pair[0].family.types)
    dice = rng.random()
    if dice < 0.25 and forms:
        texts = [form.replace("@", c.sql)
                 for form, c in zip(rng.choice(forms), rng.sample(pair, 2))]
    else:
        texts = disguise(rng, pair) if dice < 0.45 else [c.sql for c in pair]
    return " = ".join(rng.sample(texts, 2))


def integer_arithmetic(rng: Random, key: Column) -> tuple[str, str, str]:
    sql_type = "int4" if key.type == "int_domain" else key.type
    high = 2 ** (INTEGER_BITS[sql_type] - 1) - 1
    low = -high - 1

    def number(value: int) -> str:
        return f"'{value}'::{sql_type}"

    # The way there and back overflows for the keys beyond one that the table has.
    edge = int(key.family.spell(rng, key.ordinal(rng), sql_type))
    far = number(high - edge if edge >= 0 else low - edge)
    factor = high // max(abs(edge), 1) or 1
    narrow = rng.choice(["int2", "int4"])
    limit = 2 ** (INTEGER_BITS[narrow] - 1)
    form, least, most, result = rng.choice([
        (f"@ + {number(1)}", low, high - 1, sql_type),
        (f"@ - {number(3)}", low + 3, high, sql_type),
        (f"{number(50)} - @", 50 - high, high, sql_type),
        (f"@ * {number(2)}", low // 2, high // 2, sql_type),
        (f"@ * {number(-1)}", -high, high, sql_type),
        (f"@::{narrow}", -limit, limit - 1, narrow),
        (f"@ * {number(factor)} / {number(factor)}", -(high // factor), high // factor, sql_type),
        (f"@ + {far} - {far}", *((low, edge) if edge >= 0 else (edge, high)), sql_type),
    ])
    return form, f"@ BETWEEN {least} AND {most}", result


def arithmetic(rng: Random, key: Column) -> tuple[Column, list[str]]:
    """Return a key that may overflow, and the conditions under which it does not.

    A filter may see a row before its scan's conditions do.
    """
    if key.type in INTEGER_BITS:
        form, guard, sql_type = integer_arithmetic(rng, key)
    elif key.type == "date":
        # The lowest ordinals include the infinities, which cannot be subtracted.
        edge = key.family.literal(rng, 30 + key.ordinal(rng) // 2, "date")
        far = f"({LAST_DATE} - {edge})"
        form, guard = rng.choice([("@ + 1", ""), ("@ - 7", ""),
                                  (f"@ + {far} - {far}", f"@ <= {edge}")])
        sql_type = "date"
    else:
        return key, []
    return (replace(key, sql=f"({form.replace('@', key.sql)})", type=sql_type, forms=()),
            [guard.replace("@", key.sql)] if guard else [])
