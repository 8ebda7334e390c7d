"""Cases whose source fails if it is read, in queries that need not read it.

Whether PostgreSQL does depends on its plan.  Filters keep that plan, so they
must not fail where the same settings without them succeed.
"""

from dataclasses import replace
from random import Random

import guards
import reruns
import sides
from graphs import link, sublink
from lookups import NESTED_LOOPS
from model import Relation, Table
from queries import QueryBuilder
from scope import Scope
from steps import Case, Step, single

# Each fails for some row numbers, or all.  Many resemble conditions that cannot fail.
FAILING = [
    "1 / (@ % {n}) >= 0", "@ % (@ % {n}) >= 0", "@ / 0 = 1", "@ % 0 = 1",
    "(CASE WHEN @ % {n} = 0 THEN '?' ELSE '1' END)::int4 = 1",
    "@ * 2147483647 > 0", "(@ + 32767)::int2 > 0", "(@ * 100000::numeric)::int2 > 0",
    "(@ * 0 - 2147483647 - 1) / -1 > 0", "checked(@, @ % {n}) > 0",
    "substr(@::text, 1, -1) = ''", "@::text LIKE '%\\'", "@::text ~ '('",
    "@::text LIKE ANY (ARRAY['%\\'])", "@ > (SELECT 1 / (random() * 0)::int4)",
    "@ > (SELECT generate_series(1, 2))",
]
# No row meets them, and the planner expects few to, or nearly all.
IMPOSSIBLE = ["@ < 0", "@ % 2 = 2", "@ / 1 < 0", "@ % 1 <> 0", "@ % 1 <> 0", "@ & 0 <> 0"]


def failing(rng: Random, rid: str) -> str:
    return rng.choice(FAILING).format(n=rng.choice([3, 11, 29])).replace("@", rid)


def failing_source(builder: QueryBuilder) -> Relation:
    rng = builder.rng
    table = builder.leaf(foreign=0.1)
    rid, columns = table.ids[0], table.columns[:4]
    key = columns[0]
    clauses = [sides.condition(builder, table, builder.scope)] if rng.random() < 0.5 else []
    dice = rng.random()
    tail = ""
    if dice < 0.6:
        clauses.append(failing(rng, rid))
    elif dice < 0.8:
        columns[0] = replace(key, sql=f"CASE WHEN {failing(rng, rid)} THEN {key.sql} END")
    elif dice < 0.87:
        columns[0] = replace(key, sql=f"checked({key.sql}, {rid} % 11)")
    elif dice < 0.94:
        table.sql += ", " + rng.choice([
            "generate_series(1, 2, 0)", "unnest(ARRAY[1, 1 / (SELECT 0)])",
            "(VALUES (1), (1 / (SELECT 0)))"]) + f" {builder.alias()} (x)"
    else:
        tail = " LIMIT -1"
    rows = sides.Rows(rid, columns, f"FROM {table.sql}{sides.where(clauses)}")
    if tail:
        return sides.named(builder, rows.select() + tail, columns)
    return sides.reshaped(builder, rows, [sides.plain] * 12 + sides.IDENTIFIED + [sides.distinct])


def barren_target(builder: QueryBuilder, stored: Table) -> tuple[Relation, list[str]]:
    """Return a side that gives the join no key, and any write that makes it so."""
    rng = builder.rng
    table = builder.scan(stored)
    rid, columns = table.ids[0], table.columns[:4]
    writes, clauses = [], []
    dice = rng.random()
    if dice < 0.15:
        writes = [f"DELETE FROM {stored.name}"]
    elif dice < 0.3:
        writes = [f"UPDATE {stored.name} SET {rng.choice('kkj')} = NULL"]
    elif dice < 0.45:
        clauses = [f"{columns[0].sql} IS NULL"]
    elif dice < 0.6:
        # The scan has rows, and a join below the source's drops them.
        other = builder.leaf(foreign=0)
        table.sql += f" JOIN {other.sql} ON {columns[1].sql} = {other.columns[1].sql}"
        clauses = [rng.choice(IMPOSSIBLE).replace("@", f"({rid} + {other.ids[0]})")]
    else:
        clauses = [rng.choice(IMPOSSIBLE).replace("@", rid)]
    rows = sides.Rows(rid, columns, f"FROM {table.sql}{sides.where(clauses)}")
    return sides.reshaped(builder, rows, [sides.plain] * 20 + sides.IDENTIFIED), writes


def expect_failure(builder: QueryBuilder) -> None:
    builder.scope.traits.add("failing source")
    # A hash join reads one outer row in each worker, from whichever page that is given.
    builder.scope.needs.add("max_parallel_workers = 0")


def join(builder: QueryBuilder, target: Relation, source: Relation) -> str:
    rng = builder.rng
    expect_failure(builder)
    names = rng.choice(["k", "k", "k", "kj"])
    kind = rng.choice(["INNER"] * 4 + ["LEFT", "RIGHT", "EXISTS", "NOT EXISTS", "IN"])
    if kind.endswith(("EXISTS", "IN")):
        return f"FROM {target.sql} WHERE {sublink(builder, kind, target, source, names)}"
    return f"FROM {target.sql} {kind} JOIN {source.sql} ON {link(builder, target, source, names)}"


def nothing_to_join(builder: QueryBuilder) -> Case:
    """The target is empty, or has only NULL keys."""
    target, writes = barren_target(builder, builder.rng.choice(builder.world.tables))
    return single(f"SELECT count(*) {join(builder, target, failing_source(builder))}",
                  *writes, changes=bool(writes))


def early_stop(builder: QueryBuilder) -> Case:
    """The plan is stopped after a row or two, or is never started."""
    rng = builder.rng
    body = join(builder, sides.side(builder, builder.scope, narrow=False), failing_source(builder))
    if rng.random() < 0.2:
        return Case([Step(f"DECLARE c CURSOR FOR SELECT 1 {body}"), Step("FETCH 1 c", "rows")],
                    [f"SELECT 1 {body} LIMIT 0"])
    return single(rng.choice([
        f"SELECT 1 {body} LIMIT 1", f"SELECT 1 {body} LIMIT 2", f"SELECT EXISTS (SELECT {body})",
        f"SELECT 1 {body} LIMIT (SELECT 0)", f"SELECT 1 UNION ALL SELECT 1 {body} LIMIT 1",
        f"SELECT CASE WHEN now() < '2020-01-01' THEN (SELECT count(*) {body}) END"]))


def operand_join(builder: QueryBuilder, scope: Scope) -> str:
    """A join with a table whose condition has a part without columns that may fail."""
    rng = builder.rng
    table, other = builder.leaf(foreign=0), builder.leaf(foreign=0)
    column = rng.choice(table.columns[2:])
    scope.traits.add("failing operand")
    scope.needs |= guards.NO_INDEXES
    # Only a prescan can serve a nested loop.
    if builder.may_loop(0.4):
        scope.needs |= NESTED_LOOPS
    clauses = [guards.test(rng, column, guards.hazard(rng, column, scope).value)]
    dice = rng.random()
    if dice < 0.3:
        # The cheaper test comes first, and leaves no row for the other.
        clauses.append(f"{table.ids[0]} < 0")
    elif dice < 0.7:
        other.sql = (f"(SELECT * FROM {other.sql} WHERE "
                     f"{rng.choice(IMPOSSIBLE).replace('@', other.ids[0])}) "
                     + other.ids[0].removesuffix(".rid"))
    rows = sides.Rows(table.ids[0], table.columns[:4], f"FROM {table.sql}{sides.where(clauses)}")
    sources = [sides.reshaped(builder, rows, [sides.plain]), other]
    if dice < 0.3:
        rng.shuffle(sources)
    source, target = sources
    return f"SELECT {target.identity()} AS id {join(builder, target, source)}"


def failing_operand(builder: QueryBuilder) -> Case:
    """A cached plan whose input is sound at first, and then may not be."""
    builder.shape = operand_join
    return builder.rng.choice([reruns.with_settings, reruns.with_parameters])(builder)
