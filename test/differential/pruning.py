"""Tables partitioned by day or tenant, and joins that prune them only as they run."""

from random import Random
from typing import TYPE_CHECKING

import tenants
from lookups import correlation, indexed_table
from model import Column, Relation
from predicates import operand
from scope import SUBQUERY, Scope

if TYPE_CHECKING:
    from queries import QueryBuilder


def scheme(rng: Random, column: Column) -> tuple[str, list[str]]:
    """Return what follows PARTITION BY, and bounds that leave no value out."""
    values = [column.family.literal(rng, n, column.type) for n in range(column.distinct)]
    count = rng.randint(2, min(4, len(values)))
    method = rng.choice(["RANGE", "RANGE", "LIST", "HASH"])
    if method == "HASH":
        return f"HASH ({column.sql})", [f"FOR VALUES WITH (MODULUS {count}, REMAINDER {n})"
                                        for n in range(count)]
    if method == "LIST":
        values += ["NULL"] * (rng.random() < 0.3)
        rng.shuffle(values)
        bounds = [f"FOR VALUES IN ({', '.join(values[n::count + 1])})" for n in range(count)]
    else:
        edges = [values[n] for n in sorted(rng.sample(range(len(values)), count))]
        edges = rng.choice([["MINVALUE"] + edges, edges + ["MAXVALUE"]])
        bounds = [f"FOR VALUES FROM ({low}) TO ({high})" for low, high in zip(edges, edges[1:])]
    return f"{method} ({column.sql})", bounds + ["DEFAULT"]


def late_value(rng: Random, column: Column, scope: Scope) -> str:
    """Return a value that the planner does not know."""
    if column.origin == "tenant" and rng.random() < 0.5:
        return tenants.current(rng, column)
    value = operand(rng, column, scope)
    if value.startswith("'") or scope.inputs.style == SUBQUERY and rng.random() < 0.5:
        constant = column.constant(rng, rng.choice(column.family.types))
        return f"CASE WHEN now() > '2020-01-01' THEN {constant} END"
    return value


def bound(rng: Random, column: Column, scope: Scope) -> str:
    def value() -> str:
        return late_value(rng, column, scope)

    form = rng.choice(["@ = ?"] * 4 + [
        "@ >= ?", "@ > ?", "@ < ?", "? >= @", "@ <> ?", "@ BETWEEN SYMMETRIC ? AND ?",
        "@ IN (?, ?)", "(@ = ? OR @ > ?)", "(@ = ? OR @ IS NULL)"])
    first, *rest = form.replace("@", column.sql).split("?")
    return first + "".join(value() + text for text in rest)


def pruned_join(builder: "QueryBuilder", scope: Scope) -> str:
    """A join whose source is restricted on the columns that it may be partitioned by."""
    rng = builder.rng
    scope.traits.add("pruning")
    table, index = indexed_table(builder, [
        t for t in builder.world.tables if t.partitioning.endswith(("(day)", "(tenant)"))])
    source, target = builder.scan(table), builder.leaf()
    clauses = correlation(builder, source, index, target.columns, scope)
    clauses += [bound(rng, c, scope) for c in source.columns if c.origin in ("day", "tenant")
                and (f"({c.origin})" in table.partitioning or rng.random() < 0.3)]
    condition = " AND ".join(clauses)
    both = Relation("", [], source.ids + target.ids)
    shown, rest = rng.choice([
        (both, f"JOIN {source.sql} ON {condition}"),
        (both, f"RIGHT JOIN {source.sql} ON {condition}"),
        (both, f"LEFT JOIN {source.sql} ON {condition}"),
        (target, f"WHERE EXISTS (SELECT FROM {source.sql} WHERE {condition})"),
        (target, f"WHERE EXISTS (SELECT FROM {source.sql} WHERE {condition})"),
        (target, f"WHERE NOT EXISTS (SELECT FROM {source.sql} WHERE {condition})")])
    return f"SELECT {shown.identity()} AS id FROM {target.sql} {rest}"
