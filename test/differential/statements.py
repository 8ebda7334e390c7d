"""Whole queries over a random join tree.  Each returns one column, of text.

No answer may depend on the plan.  So queries return row identifiers and figures
made from them, never values (equal values can be spelled differently), and what
a LIMIT or a window cannot tell apart is also returned alike.
"""

from random import Random
from typing import Callable

from datatypes import INTEGER_BITS
from model import Column, Relation
from predicates import equijoin
from queries import QueryBuilder
from scope import Scope

HAVE_MAXIMUM = {*INTEGER_BITS, "numeric", "float4", "float8", "date", "timestamp",
                "timestamptz", "interval", "text", "varchar"}


def some_columns(rng: Random, relation: Relation, most: int) -> list[str]:
    """Return at least one expression to sort or group by."""
    choices = [c.sql for c in relation.columns if c.family.ordered]
    choices.append(f"hashtext({rng.choice(relation.ids)}::text) % 5")
    return rng.sample(choices, rng.randint(1, min(most, len(choices))))


def direction(rng: Random) -> str:
    return rng.choice(["", "", " DESC", " NULLS FIRST"])


def order_by(rng: Random, keys: list[str]) -> str:
    """Sort by the keys and then by the output, and as a rule keep the first rows."""
    items = [key + direction(rng) for key in keys] + ["1"]
    return f"\n  ORDER BY {', '.join(items)}" + rng.choice(
        ["", " LIMIT 5", " LIMIT 40", " LIMIT 300", " OFFSET 2 LIMIT 300",
         " FETCH FIRST 20 ROWS WITH TIES"])


def aggregate(rng: Random, relation: Relation) -> str:
    """Return one that can also be a window function."""
    rid = rng.choice(relation.ids)
    column: Column = rng.choice(relation.columns)
    call = rng.choice([
        "count(*)", f"count({column.sql})", f"min({rid})", f"max({rid})",
        f"sum(hashtext({rid}::text))", f"sum(hashtext({relation.identity()}))",
        f"bool_or({column.sql} IS NULL)"])
    if rng.random() < 0.1:
        call += f" FILTER (WHERE {column.sql} <> {column.constant(rng)})"
    return call


def group_aggregate(rng: Random, relation: Relation) -> str:
    rid = rng.choice(relation.ids)
    if rng.random() < 0.85:
        return aggregate(rng, relation)
    return rng.choice([
        f"count(DISTINCT {some_columns(rng, relation, 1)[0]})",
        f"hashtext(string_agg({rid}::text, ',' ORDER BY {rid}))",
        f"percentile_disc(0.5) WITHIN GROUP (ORDER BY {rid})"])


def window(rng: Random, relation: Relation) -> str:
    partition = rng.choice(["", f"PARTITION BY {some_columns(rng, relation, 1)[0]} "])
    order = some_columns(rng, relation, 1)[0] + direction(rng)
    if rng.random() < 0.3:
        call = rng.choice(["row_number()", f"lag({rng.choice(relation.ids)})", "ntile(3)"])
        return f"{call} OVER ({partition}ORDER BY {order}, {relation.identity()})"
    call = rng.choice(["rank()", "dense_rank()"] + [aggregate(rng, relation)] * 4)
    return f"{call} OVER ({partition}{rng.choice(['', 'ORDER BY ' + order])})"


def text(items: list[str]) -> str:
    return f"concat_ws('/', {', '.join(items)}) AS id"


def listing(builder: QueryBuilder, scope: Scope) -> str:
    relation, body = builder.body(scope)
    return f"SELECT {builder.some_identity(relation)} AS id {body}"


def summary(builder: QueryBuilder, scope: Scope) -> str:
    relation, body = builder.body(scope)
    items = ["count(*)"]
    if builder.rng.random() < 0.85:
        items.append(f"sum(hashtext({builder.some_identity(relation)}))")
    return f"SELECT {text(items)} {body}"


def grouped(builder: QueryBuilder, scope: Scope) -> str:
    rng = builder.rng
    relation, body = builder.body(scope)
    columns = some_columns(rng, relation, 3)
    names = ", ".join(columns)
    sets = rng.choice([names] * 4 + [
        f"ROLLUP ({names})", f"CUBE ({names})",
        f"GROUPING SETS (({columns[0]}), ({names}), ())"])
    level = f"GROUPING({names})"
    figures = [group_aggregate(rng, relation) for _ in range(rng.randint(1, 2))]
    if rng.random() < 0.15:
        figures.append(f"rank() OVER (ORDER BY {figures[0]})")
    having = ""
    if rng.random() < 0.25:
        having = " HAVING " + rng.choice(
            ["count(*) > 1", f"{columns[0]} IS NOT NULL", f"{level} < 2"])
    keys = figures * 2 + columns + [level, group_aggregate(rng, relation)]
    keys += [f"max({c.sql})" for c in rng.sample(relation.columns, 2)
             if c.type in HAVE_MAXIMUM]
    return (f"SELECT {text(['count(*)', level] + figures)} {body}\n  GROUP BY {sets}{having}"
            + order_by(rng, rng.sample(keys, rng.randint(0, 2))))


def windowed(builder: QueryBuilder, scope: Scope) -> str:
    rng = builder.rng
    relation, body = builder.body(scope)
    windows = [window(rng, relation) for _ in range(rng.randint(1, 2))]
    if rng.random() < 0.15:
        # The planner turns such a condition into one that stops the window.
        rank = f"rank() OVER (ORDER BY {some_columns(rng, relation, 1)[0]})"
        return (f"SELECT id FROM (SELECT {text(relation.ids + windows)}, {rank} AS n "
                f"{body}) ranked WHERE n <= {rng.choice([1, 10, 100])}")
    keys = windows * 2 + some_columns(rng, relation, 1)
    return (f"SELECT {text(relation.ids + windows[:1])} {body}"
            + order_by(rng, rng.sample(keys, rng.randint(1, 2))))


def distinct(builder: QueryBuilder, scope: Scope) -> str:
    rng = builder.rng
    relation, body = builder.body(scope)
    columns = some_columns(rng, relation, 2)
    dice = rng.random()
    if dice < 0.15:
        return f"SELECT DISTINCT {rng.choice(relation.ids)}::text AS id {body}"
    if dice < 0.3:
        return (f"SELECT count(*)::text AS id FROM "
                f"(SELECT DISTINCT {', '.join(columns)} {body}) different")
    if dice < 0.45:
        columns[0] = window(rng, relation)
    return (f"SELECT DISTINCT ON ({', '.join(columns)}) {relation.identity()} AS id {body}"
            + order_by(rng, columns + some_columns(rng, relation, 1)))


def computed(builder: QueryBuilder, scope: Scope) -> str:
    """Output and sort keys that are correlated subqueries, or return sets."""
    rng = builder.rng
    relation = builder.tree(rng.randint(1, 2), scope)
    item = f"generate_series(0, hashtext({rng.choice(relation.ids)}::text) % 2)"
    where = builder.where(relation, scope)
    if builder.may_loop(0.85):
        scope = scope.within(relation.columns)
        inner = builder.tree(rng.randint(1, 2), scope)
        link = equijoin(rng, relation.columns, inner.columns)
        body = f"FROM {inner.sql}" + builder.where(
            inner, scope, link, *builder.gates(inner, scope, top=False))
        item = rng.choice([
            f"(SELECT {aggregate(rng, inner)} {body})",
            f"(SELECT {inner.identity()} {body} ORDER BY 1 LIMIT 1)",
            f"cardinality(array(SELECT 1 {body}))"])
    shown, keys = rng.choice([([item], []), ([item], []), ([], [item])])
    return (f"SELECT {text(relation.ids + shown)} FROM {relation.sql}{where}"
            + order_by(rng, keys))


def compound(builder: QueryBuilder, scope: Scope) -> str:
    """A set operation, on identifiers that are folded so that the arms overlap."""
    rng = builder.rng
    arms = []
    for _ in range(2):
        relation, body = builder.body(scope)
        arms.append(f"SELECT (hashtext({builder.some_identity(relation)}) % 50)::text "
                    f"AS id {body}")
    operator = rng.choice(["UNION", "INTERSECT", "EXCEPT"]) + rng.choice(["", " ALL"])
    return f"\n  {operator} ".join(arms) + rng.choice(["", order_by(rng, [])])


SHAPES: dict[Callable[[QueryBuilder, Scope], str], int] = {
    summary: 42, listing: 8, grouped: 18, windowed: 12, distinct: 8, computed: 7,
    compound: 5,
}
# These never choose among rows by their identities.
COLLECTING_SHAPES: dict[Callable[[QueryBuilder, Scope], str], int] = {
    summary: 16, listing: 2, grouped: 2, compound: 1,
}


def statement(builder: QueryBuilder, many_rows: bool = False) -> str:
    if builder.shape:
        return builder.shape(builder, builder.scope)
    shapes = COLLECTING_SHAPES if builder.collecting else SHAPES
    shape = builder.rng.choices(list(shapes), list(shapes.values()))[0]
    return (listing if many_rows and shape is summary else shape)(builder, builder.scope)
