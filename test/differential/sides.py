"""The sides of a join that gives or takes collected keys.

A filter may enter some of these subqueries and must stay out of others.  Each
returns a figure, n, that changes if a row is dropped from within a group, a
window or a limit.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Callable

import keys
import subqueries
from conditions import opaque
from datatypes import INTEGER_BITS
from model import Column, Relation
from scope import Scope

if TYPE_CHECKING:
    from queries import QueryBuilder

NAMES = "rid, n, k, j, a, b"
HAVE_MINIMUM = {*INTEGER_BITS, "numeric", "float4", "float8", "date", "timestamp", "timestamptz"}
# Joins are mostly on k, and else on j.
GROUPINGS = ["k", "k", "k", "k", "kj", "kj", "jk", "ka", "j", "a"]


@dataclass
class Rows:
    """What a subquery reads: the columns k, j, a and b, and its FROM and WHERE."""

    rid: str
    columns: list[Column]
    body: str

    def select(self, figure: str = "0") -> str:
        return f"SELECT {self.rid}, {figure}, {subqueries.listed(self.columns)} {self.body}"

    def listed(self, names: str) -> str:
        return ", ".join(c.sql for name in names for c in self.columns if c.origin == name)


# A query that returns NAMES, and the last four of those as it sees them.
Query = tuple[str, list[Column]]
Shape = Callable[["QueryBuilder", Rows], Query]


def named(builder: "QueryBuilder", sql: str, columns: list[Column]) -> Relation:
    alias = builder.alias()
    return Relation(f"({sql}) {alias} ({NAMES})",
                    [replace(c, sql=f"{alias}.{c.origin}") for c in columns],
                    [f"{alias}.rid", f"{alias}.n"])


def condition(builder: "QueryBuilder", table: Relation, scope: Scope) -> str:
    if builder.rng.random() < 0.7:
        return opaque(builder.rng, table.ids[0], table.columns)
    return builder.clause(table, scope)


def where(clauses: list[str]) -> str:
    return " WHERE " + " AND ".join(clauses) if clauses else ""


def table_rows(builder: "QueryBuilder", table: Relation, scope: Scope, narrow: bool) -> Rows:
    rng = builder.rng
    columns = table.columns[:4]
    clauses = [condition(builder, table, scope)] if narrow else []
    if rng.random() < 0.18:
        columns[0], guards = keys.arithmetic(rng, columns[0])
        clauses += guards
        scope.traits.update(["overflowing key"] if guards else [])
    return Rows(table.ids[0], columns, f"FROM {table.sql}{where(clauses)}")


def joined_rows(builder: "QueryBuilder", scope: Scope, narrow: bool) -> Rows:
    """Return those of a join, whose keys may come from a side that is filled with NULLs."""
    rng = builder.rng
    left, right = builder.leaf(), builder.leaf()
    kind = rng.choice(["INNER", "INNER", "LEFT", "LEFT", "FULL"])
    column = rng.choice([0, 0, 1])
    link = f"{left.columns[column].sql} = {right.columns[column].sql}"
    both = Relation("", left.columns + right.columns, left.ids + right.ids)
    columns = subqueries.outputs(builder, both)
    if rng.random() < 0.2:
        key = right.columns[0]
        columns[0] = replace(key, sql=f"coalesce({key.sql}, {key.constant(rng)})")
    return Rows(both.identity(), columns,
                f"FROM {left.sql} {kind} JOIN {right.sql} ON {link} "
                f"AND {opaque(rng, right.ids[0], right.columns)}"
                + where([condition(builder, left, scope)] if narrow else []))


def some_rows(builder: "QueryBuilder", scope: Scope, narrow: bool) -> Rows:
    dice = builder.rng.random()
    if dice < 0.14 and not builder.world.large:
        return joined_rows(builder, scope, narrow)
    rows = table_rows(builder, builder.leaf(), scope, narrow)
    if dice < 0.88:
        return rows
    inner = reshaped(builder, rows, IDENTIFIED)
    return Rows(inner.identity(), inner.columns, f"FROM {inner.sql}")


def only(builder: "QueryBuilder", columns: list[Column], names: str) -> list[Column]:
    """Return the named columns as a group has them, and constants for the others."""
    return [replace(c, exact=False, sql=c.sql if c.origin in names else c.constant(builder.rng))
            for c in columns]


def plain(builder: "QueryBuilder", rows: Rows) -> Query:
    return rows.select(), rows.columns


def fenced(builder: "QueryBuilder", rows: Rows) -> Query:
    return builder.rng.choice([rows.select() + " OFFSET 0", rows.select() + " ORDER BY 1",
                               rows.select("(random() < 2)::int4")]), rows.columns


def grouped(builder: "QueryBuilder", rows: Rows) -> Query:
    rng = builder.rng
    names = rng.choice(GROUPINGS)
    columns = [replace(kept, sql=f"min({c.sql})")
               if c.origin not in names and c.type in HAVE_MINIMUM else kept
               for c, kept in zip(rows.columns, only(builder, rows.columns, names))]
    figure, sets = "count(*)", rows.listed(names)
    if rng.random() < 0.2:
        figure = f"count(*) * 4 + GROUPING({sets})"
        sets = rng.choice([f"ROLLUP ({sets})", f"CUBE ({sets})", f"GROUPING SETS (({sets}), ())"])
    having = rng.choice(["", "", "", " HAVING count(*) > 1", " HAVING count(*) % 2 = 1"])
    return (f"SELECT min({rows.rid}), {figure}, {subqueries.listed(columns)} {rows.body} "
            f"GROUP BY {sets}{having}", columns)


def distinct_on(builder: "QueryBuilder", rows: Rows) -> Query:
    on = rows.listed(builder.rng.choice(GROUPINGS))
    return (rows.select().replace("SELECT", f"SELECT DISTINCT ON ({on})", 1)
            + f" ORDER BY {on}, {rows.rid}", rows.columns)


def windowed(builder: "QueryBuilder", rows: Rows) -> Query:
    rng = builder.rng
    calls = []
    for _ in range(rng.choice([1, 1, 2])):
        partition = f"PARTITION BY {rows.listed(rng.choice(GROUPINGS))}" * (rng.random() < 0.9)
        calls.append(rng.choice([f"count(*) OVER ({partition})",
                                 f"row_number() OVER ({partition} ORDER BY {rows.rid})"]))
    return rows.select(" * 1000 + ".join(calls)), rows.columns


def limited(builder: "QueryBuilder", rows: Rows) -> Query:
    rng = builder.rng
    order = rng.choice(["", "", f"{rows.listed('k')}, ", f"{rows.listed('a')} DESC, "])
    count = rng.choice(["LIMIT 5", "LIMIT 20", "LIMIT 60", "OFFSET 10"])
    return f"{rows.select()} ORDER BY {order}{rows.rid} {count}", rows.columns


def with_query(builder: "QueryBuilder", rows: Rows) -> Query:
    rng = builder.rng
    sql, columns = rng.choice([plain, plain, grouped, windowed])(builder, rows)
    name = "w" + builder.alias()
    mode = rng.choice(["", "MATERIALIZED", "MATERIALIZED", "NOT MATERIALIZED"])
    return f"WITH {name} ({NAMES}) AS {mode} ({sql}) " + rng.choice([
        f"TABLE {name}",
        f"SELECT * FROM {name} WHERE k IN (SELECT k FROM {name} WHERE rid::text ~ '[0-3]$')",
    ]), columns


def distinct(builder: "QueryBuilder", rows: Rows) -> Query:
    columns = only(builder, rows.columns, builder.rng.choice(["k", "k", "kj", "kja"]))
    return f"SELECT DISTINCT 0, 0, {subqueries.listed(columns)} {rows.body}", columns


def set_operation(builder: "QueryBuilder", rows: Rows) -> Query:
    """Combine rows that are equal but not the same, at times from columns of other types."""
    rng = builder.rng
    names = rng.choice(["k", "k", "kj"])
    columns = only(builder, rows.columns, names)
    sql = f"SELECT 0, 0, {subqueries.listed(columns)} {rows.body}"
    for _ in range(rng.choice([1, 1, 1, 2])):
        arm = table_rows(builder, builder.leaf(), builder.scope, rng.random() < 0.7)
        # A narrowing cast would fail under some plans only.
        values = [first.sql if first.origin not in names else
                  own.sql + f"::{first.type}" * (first.type not in INTEGER_BITS)
                  for first, own in zip(columns, arm.columns)]
        operator = rng.choice(["UNION", "UNION", "INTERSECT", "EXCEPT"]) + rng.choice(["", " ALL"])
        sql += f"\n  {operator} SELECT 0, 0, {', '.join(values)} {arm.body}"
    return sql, columns


IDENTIFIED: list[Shape] = [plain, fenced, grouped, grouped, grouped, distinct_on, distinct_on,
                           windowed, windowed, windowed, limited, with_query, with_query]
# Their rows cannot be told apart, so no LIMIT or window may choose among them.
ANONYMOUS: list[Shape] = [distinct, distinct, set_operation, set_operation, set_operation]


def shaped(builder: "QueryBuilder", rows: Rows, shapes: list[Shape]) -> Query:
    sortable = all(c.family.ordered for c in rows.columns)
    return (builder.rng.choice(shapes) if sortable else plain)(builder, rows)


def reshaped(builder: "QueryBuilder", rows: Rows, shapes: list[Shape]) -> Relation:
    return named(builder, *shaped(builder, rows, shapes))


def constants(builder: "QueryBuilder") -> Relation:
    """Return keys that come from no table: a list, an array or a series."""
    rng = builder.rng
    columns = rng.choice(builder.world.tables).columns[:4]
    key = columns[0]
    dice = rng.random()
    if dice < 0.3 or not key.family.has_arrays:
        return subqueries.values(builder)
    if dice < 0.6 and key.type in ("int4", "int8"):
        first = min(int(key.family.spell(rng, key.ordinal(rng), key.type)), 2**31 - 99)
        call = f"generate_series({first}, {first + rng.choice([-1, 3, 25])})"
    else:
        items = [key.constant(rng) if rng.random() < 0.9 else "NULL"
                 for _ in range(rng.choice([0, 2, 8, 20]))]
        call = f"unnest(ARRAY[{', '.join(items)}]::{key.type}[])"
    alias = builder.alias()
    rest = [replace(c, sql=c.constant(rng)) for c in columns[1:]]
    return named(builder, f"SELECT 0, 0, {alias}, {subqueries.listed(rest)} FROM {call} {alias}",
                 columns)


def side(builder: "QueryBuilder", scope: Scope, narrow: bool) -> Relation:
    """Return a FROM item; a narrow one lacks many keys, and so makes a good source."""
    dice = builder.rng.random()
    if narrow and dice < 0.12:
        return constants(builder)
    if dice < 0.55:
        # A mirror that is no subquery's is the likeliest to be sent a filter.
        table = builder.leaf(foreign=0.1 if narrow else 0.7)
        return reshaped(builder, table_rows(builder, table, scope, narrow), [plain])
    return reshaped(builder, some_rows(builder, scope, narrow), IDENTIFIED + ANONYMOUS)
