"""Expressions that can fail, behind guards that keep them from it.

SQL promises no order of evaluation, so these are only the guards that PostgreSQL
honours under every plan, given the settings that each adds to its scope's needs.
An error is then ccf's doing.
"""

from dataclasses import dataclass
from random import Random

from datatypes import INTEGER_BITS
from model import Column
from predicates import KEY_WEIGHTS, disguise
from scope import PARAMETER, ROUNDS, SETTING, Scope
from settings import SERIAL

# Only strings can be read from it, and text_domain refuses it.
MALFORMED = "?"
DIVISIBLE = {*INTEGER_BITS, "numeric", "float4", "float8"}

# The traits of the statements that have one.
GUARDS = {"CASE guard", "OR guard", "One-Time Filter", "inner One-Time Filter",
          "empty table", "guarded key", "overflowing key", "failing source"}

# Index scans and pruning evaluate their operands first, even those under OR.
NO_BITMAPS = {"enable_seqscan = on", "enable_bitmapscan = off"}
NO_INDEXES = NO_BITMAPS | {"enable_indexscan = off"}
NO_PRUNING = "enable_partition_pruning = off"
PARTITION_KEYS = {*KEY_WEIGHTS, "tenant", "day"}


@dataclass
class Hazard:
    """A value, and a condition without which it fails.

    The guard is never NULL, which would not cut a nested AND short.
    """

    guard: str
    value: str


def bare_hazard(rng: Random, column: Column, scope: Scope, local: bool) -> Hazard:
    family = column.family
    # The planner tries stable expressions out, so the first round is sound.
    fails = [False] + [rng.random() < 0.7 for _ in range(ROUNDS - 1)]
    dice = rng.random()
    if dice < 0.45:
        text = scope.inputs.add("text", [
            MALFORMED if bad else family.spell(rng, column.ordinal(rng), column.type)
            for bad in fails])
        sql_type = "text_domain" if "text" in family.types else column.type
        return Hazard(f"{text} <> '{MALFORMED}'", f"{text}::{sql_type}")

    divisor = scope.inputs.add("int4", ["0" if bad else "1" for bad in fails])
    constant = column.constant(rng)
    if local or dice < 0.6:
        value = f"checked({constant}, {divisor})"
    elif column.type in DIVISIBLE:
        value = f"({constant} / {divisor})"
    else:
        value = f"CASE 1 / {divisor} WHEN 1 THEN {constant} END"
    return Hazard(f"{divisor} <> 0", value)


def hazard(rng: Random, column: Column, scope: Scope, local: bool = False) -> Hazard:
    """Return one to compare the column with; a local one is not sent to shards."""
    if column.origin in PARTITION_KEYS:
        scope.needs.add(NO_PRUNING)
    risk = bare_hazard(rng, column, scope, local)
    # A subquery runs when it is first needed, unless a shard or a worker may need it.
    if rng.random() < 0.12 and not scope.sharded:
        scope.needs.update(SERIAL)
        risk.value = f"(SELECT {risk.value})"
    return risk


def test(rng: Random, column: Column, value: str, equality: bool = True) -> str:
    """Return a strict comparison.  The planner spreads an equality to other tables."""
    left = disguise(rng, [column])[0]
    if rng.random() < 0.2:
        return f"{left} IN ({value}, {column.constant(rng)})"
    operator = rng.choice(["<>"] + ["=", "="] * equality
                          + ["<", "<=", ">", ">="] * column.family.ordered)
    return f" {operator} ".join(rng.sample([left, value], 2))


def choose_column(rng: Random, columns: list[Column]) -> Column:
    return rng.choices(columns, [1 + 8 * c.indexed for c in columns])[0]


def guarded(rng: Random, columns: list[Column], scope: Scope) -> str:
    """Return a clause that has its guard within it, and so can stand anywhere."""
    # From an OR over two tables, the planner derives ORs that lack the guards.
    column = choose_column(rng, columns)
    other = test(rng, column, column.constant(rng))
    dice = rng.random()
    # A subquery may have a constant for a key, which would dissolve the OR.
    by_row = dice < 0.15 and column.origin not in KEY_WEIGHTS
    first = hazard(rng, column, scope, local=by_row)
    if dice > 0.75:
        scope.traits.add("CASE guard")
        if dice > 0.85:
            return test(rng, column, f"CASE WHEN {first.guard} THEN {first.value} "
                                     f"ELSE {column.constant(rng)} END")
        return (f"CASE WHEN {first.guard} THEN {test(rng, column, first.value)} "
                f"ELSE {other} END")

    scope.traits.add("OR guard")
    scope.needs |= NO_BITMAPS
    if dice > 0.6:
        return f"(NOT {first.guard} OR {test(rng, column, first.value)})"
    guard = f"{column.sql} IS DISTINCT FROM {column.sql}" if by_row else first.guard
    if dice > 0.4:
        second = hazard(rng, column, scope)
        other = f"{second.guard} AND {test(rng, column, second.value)}"
    arms = [f"{guard} AND {test(rng, column, first.value)}", other]
    return f"(({') OR ('.join(rng.sample(arms, 2))}))"


def gate(rng: Random, columns: list[Column], scope: Scope, top: bool) -> str:
    """Return two clauses for a WHERE, of which the first becomes a One-Time Filter.

    That of a subquery in FROM may cover only the subquery's own tables.  In an
    outer join's ON or in NOT EXISTS, there would be none.
    """
    column = choose_column(rng, columns)
    # A shard that is sent both gets the guard last.
    risk = hazard(rng, column, scope, local=scope.sharded)
    scope.traits.add("One-Time Filter" if top else "inner One-Time Filter")
    if top:
        scope.needs.add(NO_PRUNING)
    # A rescan reaches an index scan, and its operands, even through a closed gate.
    if not (top and scope.inputs.style in (PARAMETER, SETTING)):
        scope.needs |= NO_INDEXES
    return f"{risk.guard} AND {test(rng, column, risk.value, equality=top)}"


def unguarded(rng: Random, columns: list[Column], scope: Scope) -> str:
    """Return a clause for an empty table, which has no row to fail on."""
    column = choose_column(rng, columns)
    scope.traits.add("empty table")
    scope.needs |= NO_INDEXES
    return test(rng, column, hazard(rng, column, scope).value, equality=False)


def fragile_key(key: Column, rid: str, scope: Scope) -> Hazard:
    """Return a join key that fails for the rows that its table's scan leaves out."""
    scope.traits.add("guarded key")
    # The guard is the cheaper, so it comes first where one scan has both.
    return Hazard(f"{rid} % 2 <> 0",
                  f"({key.sql} / ({rid} % 2))" if key.type in DIVISIBLE else
                  f"checked({key.sql}, {rid} % 2)")
