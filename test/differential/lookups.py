"""Queries that search a table once for each outer row, which its own index can spare them."""

from dataclasses import replace
from typing import TYPE_CHECKING

import guards
from model import Column, Index, Relation, Table
from predicates import disguise, equijoin, operand
from scope import Scope
from steps import Case, single

if TYPE_CHECKING:
    from queries import QueryBuilder

NESTED_LOOPS = {"enable_hashjoin = off", "enable_mergejoin = off", "enable_nestloop = on"}
# Tables this small would be read whole.  A guard's "on" sorts later, and prevails.
NO_SEQSCAN = "enable_seqscan = off"


def indexed_table(builder: "QueryBuilder", preferred: list[Table]) -> tuple[Table, Index | None]:
    rng = builder.rng
    tables = preferred or builder.world.tables
    table = rng.choices(tables, [1 + 9 * bool(t.indexes) for t in tables])[0]
    return table, rng.choice(table.indexes) if table.indexes else None


def outer_key(builder: "QueryBuilder", key: Column, outer: list[Column]) -> str:
    """Return what an outer row searches for: a key of any type of the family, or NULL."""
    rng = builder.rng
    partners = [c for c in outer if c.family is key.family and c.origin in ("k", "j", key.origin)]
    column = rng.choices(partners, [1 + 9 * (c.origin == key.origin) for c in partners])[0]
    dice = rng.random()
    if dice < 0.06:
        return f"nullif({column.sql}, {column.constant(rng)})"
    if dice < 0.1 and column.exact:
        return f"coalesce({column.sql}, {column.constant(rng)})"
    return disguise(rng, [column])[0] if dice < 0.2 else column.sql


def correlation(builder: "QueryBuilder", inner: Relation, index: Index | None,
                outer: list[Column], scope: Scope) -> list[str]:
    """Return clauses that give the index its key, and often a predicate."""
    rng = builder.rng
    if not index or rng.random() < 0.1:
        return [equijoin(rng, outer, inner.columns)]
    clauses = []
    for key in index.keys:
        column = next(c for c in inner.columns if c.origin == key.origin)
        fixed = len(index.keys) > 1 and key.origin != "k" and rng.random() < 0.5
        # The policy may give this part.
        if fixed and key.origin == "tenant" and rng.random() < 0.4:
            continue
        value = operand(rng, column, scope) if fixed else outer_key(builder, column, outer)
        form = index.forms.get(key.sql, "@")
        # Two explicit collations would clash.
        if "COLLATE" in value or value.startswith("'"):
            form = "@"
        clauses.append(" = ".join(rng.sample([form.replace("@", column.sql), value], 2)))
    names = {c.origin for c in index.attributes}
    covered = [c for c in inner.columns if c.origin in names]
    if covered and rng.random() < 0.6:
        clauses.append(builder.restriction(covered, scope))
    if inner.hints and rng.random() < 0.7:
        clauses.append(rng.choice(inner.hints))
    return clauses


def search(builder: "QueryBuilder", outer: Relation, scope: Scope,
           nested: bool = False) -> tuple[Relation, str]:
    """Return a table, and the condition that finds an outer row's partners in it."""
    rng = builder.rng
    scope.traits.add("look-up")
    table, index = indexed_table(builder, [
        t for t in builder.world.tables if t.searchable and t.indexes and rng.random() < 0.9])
    if table.searchable and not builder.world.large and rng.random() < 0.7:
        scope.needs.add(NO_SEQSCAN)
    inner = builder.scan(table, table.view if rng.random() < 0.15 else "")
    # A predicate may then change from one outer row to the next.
    within = scope.within(outer.columns) if rng.random() < 0.3 else scope
    clauses = correlation(builder, inner, index, outer.columns, within)
    if not nested and rng.random() < 0.2:
        # Its key comes from one level up, or from two.
        above = replace(inner, columns=inner.columns + outer.columns * (rng.random() < 0.5))
        clauses.append(test(builder, above, scope, nested=True))
    return inner, " AND ".join(clauses)


def figure(builder: "QueryBuilder", outer: Relation, scope: Scope, nested: bool = False) -> str:
    """Return a number that a correlated subquery gives."""
    rng = builder.rng
    guard = ""
    if not nested and rng.random() < scope.hazards / 2:
        risk = guards.fragile_key(outer.columns[0], outer.ids[0], scope)
        guard = risk.guard
        outer = replace(outer, columns=[replace(outer.columns[0], sql=risk.value, forms=()),
                                        *outer.columns[1:]])
    inner, condition = search(builder, outer, scope, nested)
    rid, body = inner.ids[0], f"FROM {inner.sql} WHERE {condition}"
    number = rng.choice([
        f"(SELECT count(*) {body})", f"(SELECT count(*) {body})", f"(SELECT max({rid}) {body})",
        f"(EXISTS (SELECT {body}))::int4", f"(NOT EXISTS (SELECT 1 {body} LIMIT 1))::int4",
        f"(SELECT {rid} {body} ORDER BY 1 DESC LIMIT 1)", f"cardinality(array(SELECT 1 {body}))",
        f"(1 IN (SELECT {rid} % 2 {body}))::int4"])
    return f"CASE WHEN {guard} THEN {number} END" if guard else number


def test(builder: "QueryBuilder", outer: Relation, scope: Scope, nested: bool = False) -> str:
    rng = builder.rng
    if rng.random() < 0.5:
        return f"coalesce({figure(builder, outer, scope, nested)}, 0) % 2 = {rng.randrange(2)}"
    inner, condition = search(builder, outer, scope, nested)
    # OFFSET keeps it from becoming a join.
    return (f"{rng.choice(['', 'NOT '])}EXISTS (SELECT FROM {inner.sql} WHERE {condition}"
            f"{rng.choice(['', ' OFFSET 0'])})")


def outer_rows(builder: "QueryBuilder", table: Table | None = None) -> tuple[Relation, str]:
    """Return a table, and a condition that keeps its loop short."""
    # In a loop, each turn is a round trip.
    builder.mirrors = False
    builder.loops += 1
    outer = builder.scan(table) if table else builder.leaf()
    return outer, f"{outer.ids[0]} % {150 if builder.world.large else 3} < 2"


def in_expression(builder: "QueryBuilder", scope: Scope) -> str:
    rng = builder.rng
    outer, some = outer_rows(builder)
    rid, rows = outer.ids[0], f"FROM {outer.sql} WHERE {some}"
    dice = rng.random()
    if dice < 0.45:
        figures = [figure(builder, outer, scope) for _ in range(rng.choice([1, 1, 2]))]
        return f"SELECT concat_ws('/', {rid}, {', '.join(figures)}) AS id {rows}"
    if dice < 0.7:
        return f"SELECT {rid}::text AS id {rows} AND {test(builder, outer, scope)}"
    if dice < 0.85 or not all(c.family.ordered for c in outer.columns):
        total = (f"sum({rid}::int8 * {figure(builder, outer, scope)})" if rng.random() < 0.5 else
                 f"sum({rid}) FILTER (WHERE {test(builder, outer, scope)})")
        return f"SELECT concat({rid} % 5, '/', {total}) AS id {rows} GROUP BY {rid} % 5"
    groups = ", ".join([rid] + [c.sql for c in outer.columns])
    # With the aggregate in it, the condition cannot move to WHERE.
    return (f"SELECT {rid}::text AS id {rows} GROUP BY {groups} "
            f"HAVING count(*) > 1 OR {test(builder, outer, scope)}")


def in_join(builder: "QueryBuilder", scope: Scope) -> str:
    rng = builder.rng
    outer, some = outer_rows(builder)
    inner, condition = search(builder, outer, scope)
    rid, found = outer.ids[0], inner.ids[0]
    kind = rng.choice(["INNER", "LEFT", "LEFT"])
    if rng.random() < 0.45:
        rows = f"FROM {inner.sql} WHERE {condition}"
        lateral = rng.choice([f"SELECT {found} {rows} ORDER BY 1 LIMIT 1"] * 2
                             + [f"SELECT count(*) {rows}", f"SELECT {found} {rows} OFFSET 0"])
        return (f"SELECT concat({rid}, '/', found.n) AS id FROM {outer.sql} "
                f"{kind} JOIN LATERAL ({lateral}) found (n) ON true WHERE {some}")
    if not builder.world.large:
        scope.needs |= NESTED_LOOPS
    if rng.random() < 0.3:
        return (f"SELECT {rid}::text AS id FROM {outer.sql} WHERE {some} AND "
                f"{rng.choice(['', 'NOT '])}EXISTS (SELECT FROM {inner.sql} WHERE {condition})")
    return (f"SELECT concat({rid}, '/', {found}) AS id FROM {outer.sql} "
            f"{kind} JOIN {inner.sql} ON {condition} WHERE {some}")


def query(builder: "QueryBuilder", scope: Scope) -> str:
    return (in_expression if builder.rng.random() < 0.6 else in_join)(builder, scope)


def in_write(builder: "QueryBuilder") -> Case:
    """A write that searches, at times the table that it is changing."""
    rng, scope = builder.rng, builder.scope
    target, some = outer_rows(builder, rng.choice(builder.world.tables))
    rid = target.ids[0]
    if rng.random() < 0.3:
        return single(f"DELETE FROM {target.sql} WHERE {some} AND {test(builder, target, scope)} "
                      f"RETURNING {rid}", changes=True)
    return single(f"UPDATE {target.sql} SET pad = {figure(builder, target, scope)} "
                  f"WHERE {some} RETURNING {rid}, pad", changes=True)
