"""Random restriction clauses and join conditions."""

from random import Random

from datatypes import MOMENTS, quote
from environment import CONDITIONS
from model import Column
from scope import ROUNDS, SETTING, SUBQUERY, Scope

# How likely a join is to be on each of the key columns.
KEY_WEIGHTS = {"k": 4, "j": 1}


def operand(rng: Random, column: Column, scope: Scope) -> str:
    """Return something to compare the column with."""
    if scope.immutable:
        return column.constant(rng)
    family = column.family
    sql_type = column.type if rng.random() < 0.3 else rng.choice(family.types)
    outer = [c for c in scope.outer if c.family is family and c.exact]
    if outer and rng.random() < 0.5:
        return rng.choice(outer).sql
    style = scope.inputs.style
    if style != SUBQUERY and rng.random() < 0.5:
        return scope.inputs.add(sql_type, [
            None if style != SETTING and rng.random() < 0.07 else
            family.spell(rng, column.ordinal(rng), sql_type) for _ in range(ROUNDS)])

    constant = column.constant(rng, sql_type)
    if rng.random() < scope.sensitivity:
        scope.traits.add("settings")
        return (f"CASE WHEN {rng.choice(CONDITIONS)} THEN {constant} "
                f"ELSE {column.constant(rng, sql_type)} END")
    dice = rng.random()
    if dice < 0.06:
        return f"(SELECT {constant})"
    if dice < 0.12:
        return f"CASE WHEN now() > '2020-01-01' THEN {constant} END"
    if dice < 0.13:
        return f"(SELECT NULL::{sql_type})"
    if dice < 0.35 and sql_type in MOMENTS:
        start = constant if rng.random() < 0.85 else "now()"
        return f"({start} - interval '{rng.choice(['1 day', '6 hours'])}')"
    # A long value is spelled as an expression, which would be text.
    if dice < 0.42 and not family.long:
        return quote(family.spell(rng, column.ordinal(rng), column.type))
    return constant


def disguise(rng: Random, sides: list[Column]) -> list[str]:
    """Return the columns, at times under a cast, collation or function."""
    family = sides[0].family
    texts = [side.sql for side in sides]
    dice = rng.random()
    if not all(side.exact for side in sides):
        return texts
    forms = [(n, form) for n, side in enumerate(sides) for form in side.forms]
    if forms and rng.random() < 0.65:
        n, form = rng.choice(forms)
        texts[n] = form.replace("@", texts[n])
        return texts
    if dice < 0.07 and family.casts:
        cast = rng.choice(family.casts)
        return [f"{text}::{cast}" for text in texts]
    if dice < 0.17 and family.expressions:
        expression = rng.choice(family.expressions)
        return [expression.format(text) if rng.random() < 0.7 else text
                for text in texts]
    if dice > (0.85 if len(sides) > 1 else 0.65) and family.collations:
        texts[0] = f"({texts[0]} COLLATE {rng.choice(family.collations)})"
    return texts


def comparison(rng: Random, column: Column, scope: Scope) -> str:
    """Return a simple test of one column."""
    left = column.sql if scope.immutable else disguise(rng, [column])[0]
    family = column.family

    def right() -> str:
        # A disguised column may have a type that cannot read a bare string.
        if left != column.sql and not family.collations:
            return column.constant(rng)
        return operand(rng, column, scope)

    # An empty answer cannot show a lost row, so equality is kept rare where
    # it keeps few.
    operators = ["=", "=", "<>"] if column.distinct < 20 else ["=", "<>", "<>"]
    if family.ordered:
        operators += ["<", "<=", ">", ">="]
    operator = rng.choice(operators)
    dice = rng.random()
    if column.type == "bool" and dice < 0.7:
        return left + rng.choice(["", " = false", " IS TRUE", " IS NOT TRUE",
                                  " IS FALSE", " IS NOT FALSE", " IS UNKNOWN",
                                  " IS NOT UNKNOWN"])
    if dice < 0.42:
        return f"{left} {operator} {right()}"
    if dice < 0.52:
        return f"{right()} {operator} {left}"
    if dice < 0.6 and family.ordered:
        between = rng.choice(["BETWEEN SYMMETRIC"] * 3 + ["BETWEEN", "NOT BETWEEN"])
        return f"{left} {between} {right()} AND {right()}"
    if dice < 0.7:
        items = ", ".join(right() for _ in range(rng.randint(2, 5)))
        return f"{left} {rng.choice(['IN', 'IN', 'NOT IN'])} ({items})"
    if dice < 0.77 and family.has_arrays:
        items = ", ".join(column.constant(rng) if rng.random() < 0.9
                          else "NULL" for _ in range(rng.randint(0, 3)))
        return (f"{left} {operator} {rng.choice(['ANY', 'ALL'])} "
                f"(ARRAY[{items}]::{column.type}[])")
    if dice < 0.85:
        return f"{left} IS {rng.choice(['', 'NOT '])}NULL"
    if dice < 0.96:
        return f"{left} IS {rng.choice(['', '', 'NOT '])}DISTINCT FROM {right()}"
    return (f"coalesce({column.sql}, {column.constant(rng)}) {operator} "
            f"{column.constant(rng)}")


def key_range(rng: Random, columns: list[Column], scope: Scope) -> str:
    """Compare a join key with a value, or put it between two."""
    keys = [c for c in columns if c.origin in KEY_WEIGHTS]
    key = rng.choices(keys, [KEY_WEIGHTS[c.origin] for c in keys])[0]
    operator = rng.choice(["=", "=", "<>"] + key.family.ordered
                          * ["<", "<=", ">", ">=", "BETWEEN"])
    if operator == "BETWEEN":
        sql_type = key.type if scope.immutable else rng.choice(key.family.types)
        low, high = [key.family.literal(rng, ordinal, sql_type) for ordinal
                     in sorted([key.ordinal(rng), key.ordinal(rng)])]
        return f"{key.sql} BETWEEN {low} AND {high}"
    sides = [key.sql, operand(rng, key, scope)]
    rng.shuffle(sides)
    return f" {operator} ".join(sides)


def restriction(rng: Random, columns: list[Column], scope: Scope) -> str:
    """Return a clause on one of the columns, or now and then on two."""
    if rng.random() < 0.12 and any(c.origin in KEY_WEIGHTS for c in columns):
        return key_range(rng, columns, scope)
    weights = [(1 if c.origin in KEY_WEIGHTS else 3) * (3 if c.indexed else 1)
               for c in columns]
    column, other = rng.choices(columns, weights, k=2)
    first = comparison(rng, column, scope)
    dice = rng.random()
    if dice < 0.72:
        return first
    if dice < 0.79:
        return f"NOT ({first})"
    if dice < 0.81:
        return f"({first}) IS NOT TRUE"
    second = comparison(rng, column if dice < 0.93 else other, scope)
    if rng.random() < 0.25:
        second = f"({second} AND {comparison(rng, other, scope)})"
    return f"({first} OR {second})"


def key_pair(rng: Random, left: list[Column],
             right: list[Column]) -> list[Column]:
    """Choose a column from each side to join on, as a rule the keys."""
    pairs = [[a, b] for a in left for b in right if a.family is b.family
             and a.origin in KEY_WEIGHTS and b.origin in KEY_WEIGHTS]
    weights = [KEY_WEIGHTS[a.origin] * KEY_WEIGHTS[b.origin]
               * (4 if a.nullable or b.nullable else 1) for a, b in pairs]
    return rng.choices(pairs, weights)[0]


def equijoin(rng: Random, left: list[Column], right: list[Column]) -> str:
    """Return one equality between the two sides, or two."""
    pair = key_pair(rng, left, right)
    # A strict equality would reduce the outer join below it to an inner one.
    side = rng.choices([0, 1], [1 + 9 * c.nullable for c in pair])[0]
    column = pair[side]
    if column.exact and rng.random() < (0.75 if column.nullable else 0.04):
        forms = [form for form in column.forms if form.startswith("coalesce")]
        form = rng.choice(forms or [f"coalesce(@, {column.constant(rng)})"])
        texts = [form.replace("@", column.sql), pair[1 - side].sql]
    else:
        texts = disguise(rng, pair)
    rng.shuffle(texts)
    clause = " = ".join(texts)
    if rng.random() < 0.15:
        seconds = [[c for c in side if c.origin == "j"]
                   for side in (left, right)]
        if all(seconds):
            clause += " AND " + " = ".join(rng.choice(s).sql for s in seconds)
    return clause


def loose_join(rng: Random, left: list[Column], right: list[Column],
               scope: Scope) -> str:
    """Return a condition that looks like an equijoin but is none."""
    a, b = key_pair(rng, left, right)
    return rng.choice([
        f"{a.sql} IS NOT DISTINCT FROM {b.sql}",
        f"{a.sql} IS NOT DISTINCT FROM {b.sql}",
        f"({a.sql} = {b.sql}) IS NOT FALSE",
        f"({a.sql} = {b.sql} OR {b.sql} IS NULL)",
        f"({a.sql} = {b.sql} OR {equijoin(rng, left, right)})",
        f"({a.sql} = {b.sql} OR {a.sql} = {a.constant(rng)})",
        f"{a.sql} = {a.constant(rng)} AND {b.sql} <> {a.sql}",
    ]) if rng.random() < 0.8 else (
        f"{a.sql} = {a.constant(rng)} AND {restriction(rng, right, scope)}")
