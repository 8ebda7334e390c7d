"""Subqueries in FROM.  Each has the columns rid, k, j, a and b, like a table."""

from dataclasses import replace
from typing import TYPE_CHECKING

from datatypes import INTEGER_BITS
from model import Column, Relation
from predicates import equijoin
from scope import Scope

if TYPE_CHECKING:
    from queries import QueryBuilder

NAMES = "rid, k, j, a, b"


def named(builder: "QueryBuilder", sql: str, columns: list[Column]) -> Relation:
    alias = builder.alias()
    return Relation(f"({sql}) {alias} ({NAMES})",
                    [replace(c, sql=f"{alias}.{c.origin}") for c in columns],
                    [f"{alias}.rid"])


def listed(columns: list[Column]) -> str:
    return ", ".join(c.sql for c in columns)


def outputs(builder: "QueryBuilder", relation: Relation) -> list[Column]:
    """Choose what a subquery returns: both keys and two other columns."""
    rng = builder.rng
    chosen = [rng.choice([c for c in relation.columns if c.origin == name])
              for name in "kjab"]
    key = chosen[0]
    dice = rng.random()
    if dice < 0.06:
        chosen[0] = replace(key, sql=f"coalesce({key.sql}, {key.constant(rng)})")
    elif dice < 0.08:
        chosen[0] = replace(key, sql=key.constant(rng))
    return chosen


def grouping(builder: "QueryBuilder", columns: list[Column],
             identity: str) -> tuple[str, str]:
    """Return a group's identity, and the GROUP BY clause."""
    key, *rest = [str(n) for n in range(2, len(columns) + 2)]
    others = ", ".join(rest)
    sets = builder.rng.choice([f"{key}, {others}", f"ROLLUP ({key}, ({others}))",
                               f"GROUPING SETS (({key}), ({others}))"])
    return (f"concat(min({identity}), '/', count(*), '/', GROUPING({listed(columns)}))",
            f" GROUP BY {sets}")


def union(builder: "QueryBuilder", first: str, columns: list[Column], scope: Scope,
          partners: list[Column]) -> str:
    """Add an arm, of the same types so that it can be pulled up."""
    arm = builder.leaf()
    links = [equijoin(builder.rng, partners, arm.columns)] if partners else []
    values = ", ".join(
        # A narrowing cast would fail under some plans only.
        other.sql + f"::{column.type}" * (column.type not in INTEGER_BITS)
        for column, other in zip(columns, outputs(builder, arm)))
    where = builder.where(arm, scope, *links) if (
        links or builder.rng.random() < 0.4) else ""
    return (f"{first}\n  UNION ALL SELECT concat('u{builder.alias()}.', "
            f"{arm.ids[0]}), {values} FROM {arm.sql}{where}")


def cte(builder: "QueryBuilder", sql: str, shared: bool) -> str:
    name = "w" + builder.alias()
    mode = builder.rng.choice(["", "MATERIALIZED ", "NOT MATERIALIZED "])
    head = f"WITH {name} ({NAMES}) AS {mode}({sql})"
    if not shared:
        return f"{head} TABLE {name}"
    return (f"{head} SELECT concat(x.rid, '+', y.rid), x.k, y.j, x.a, y.b "
            f"FROM {name} x LEFT JOIN {name} y ON x.k = y.k AND x.rid < y.rid "
            "AND hashtext(y.rid::text) % 4 = 0")


def derived(builder: "QueryBuilder", size: int, scope: Scope,
            partners: list[Column]) -> Relation:
    """Return a subquery over a join tree, correlated with any partners."""
    rng = builder.rng
    inner = builder.tree(size, scope)
    given = [equijoin(rng, partners, inner.columns)] if partners else []
    gates = builder.gates(inner, scope, top=False)
    body = f"FROM {inner.sql}{builder.where(inner, scope, *given, *gates)}"
    columns = outputs(builder, inner)
    values = listed(columns)
    identity = inner.identity()
    key = columns[0]
    kinds = ["plain", "fenced", "limit", "union", "cte", "shared"]
    if key.family.ordered:
        kinds += ["window", "distinct"]
    if all(c.family.ordered for c in columns):
        kinds += ["grouped", "grouped"]
    kind = rng.choice(["plain", "union"] + kinds)

    if kind == "window":
        identity = (f"concat({identity}, '/', row_number() OVER ("
                    + rng.choice(["", f"PARTITION BY {key.sql} "])
                    + f"ORDER BY {identity}))")
    elif kind == "grouped":
        identity, clause = grouping(builder, columns, identity)
        body += clause
        columns = [replace(c, exact=False) for c in columns]
    elif len(inner.ids) == 1 and kind != "union":
        identity = inner.ids[0]
    sql = f"SELECT {identity}, {values} {body}"

    # From 16 on, a flattened WHERE may move into an outer join's ON, where it gates nothing.
    if kind == "fenced" or (gates and builder.world.version >= 16
                            and kind in ("plain", "cte", "shared")):
        sql += " OFFSET 0"
    if kind == "limit":
        sql += (f" ORDER BY {inner.identity()} "
                f"{rng.choice(['LIMIT', 'LIMIT', 'OFFSET'])} {rng.choice([1, 5, 30])}")
    elif kind == "distinct":
        sql = f"SELECT DISTINCT ON (2) {identity}, {values} {body} ORDER BY 2, 1"
    elif kind == "union":
        sql = union(builder, sql, columns, scope, partners)
    elif kind in ("cte", "shared"):
        sql = cte(builder, sql, kind == "shared")
    return named(builder, sql, columns)


def set_operation(builder: "QueryBuilder", scope: Scope) -> Relation:
    """Return one over two parts of a table, so that equal rows are the same row."""
    rng = builder.rng
    table = rng.choice(builder.world.tables)
    columns = table.columns[:4]
    operators = ["UNION ALL"]
    if all(c.family.ordered for c in columns):
        operators += ["UNION", "INTERSECT", "INTERSECT ALL", "EXCEPT", "EXCEPT ALL"]
    operator = rng.choice(operators)
    arms = []
    for sign in ("", "-" * (operator == "UNION ALL")):
        arm = builder.scan(table)
        given = [builder.sublink(arm, 1, scope)] if rng.random() < 0.4 else []
        arms.append(f"SELECT {sign}{arm.ids[0]}, {listed(arm.columns[:4])} "
                    f"FROM {arm.sql}{builder.where(arm, scope, *given)}")
    return named(builder, f"\n  {operator} ".join(arms), arm.columns[:4])


def recursion(builder: "QueryBuilder", scope: Scope) -> Relation:
    """Return short paths through a table, whose scan is repeated for each step."""
    rng = builder.rng
    table = rng.choice(builder.world.tables)
    name = "w" + builder.alias()
    start, step = builder.scan(table), builder.scan(table)
    columns = step.columns[:4]
    reached = [replace(c, sql=f"{name}.{c.origin}") for c in columns]
    joined = builder.join(step, 1, scope) if rng.random() < 0.4 else step
    # Each step takes other rows, or the paths would multiply.
    given = [equijoin(rng, reached, columns), f"{name}.depth < 3",
             f"{step.ids[0]} % 3 = {name}.depth"]
    return named(builder, f"""WITH RECURSIVE {name} ({NAMES}, depth) AS (
  SELECT {start.ids[0]}::text, {listed(start.columns[:4])}, 1
  FROM {start.sql}{builder.where(start, scope, f'{start.ids[0]} % 3 = 0')}
  UNION ALL SELECT concat({name}.rid, '>', {joined.identity()}), {listed(columns)}, depth + 1
  FROM {name}, {joined.sql}{builder.where(joined, scope, *given)})
  SELECT {NAMES} FROM {name}""", columns)


def values(builder: "QueryBuilder") -> Relation:
    """Return a VALUES list, of several rows so that it stays a relation."""
    rng = builder.rng
    columns = rng.choice(builder.world.tables).columns[:4]
    rows = [", ".join([str(n)] + [c.constant(rng) for c in columns])
            for n in range(rng.randint(2, 12))]
    return named(builder, f"VALUES ({'), ('.join(rows)})", columns)


def subquery(builder: "QueryBuilder", size: int, scope: Scope) -> Relation:
    dice = builder.rng.random() if size == 1 else 1
    if dice < 0.12:
        return set_operation(builder, scope)
    if dice < 0.2 and not builder.world.large:
        return recursion(builder, scope)
    if dice < 0.24:
        return values(builder)
    return derived(builder, size, scope, [])
