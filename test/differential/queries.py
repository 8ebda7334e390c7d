"""Random join trees, with subqueries of every kind.

No answer may depend on the plan.  So queries return row identifiers, never
values (equal values can be spelled differently), and every LIMIT and window
has a total order.
"""

from dataclasses import dataclass, field, replace
from random import Random

from datatypes import INTEGER_BITS
from model import Column, Table, World
from predicates import (Scope, disguise, equijoin, key_pair, loose_join,
                        restriction)

JOIN_KINDS = ["INNER", "LEFT", "RIGHT", "FULL"]


@dataclass
class Relation:
    """A FROM item."""

    sql: str
    columns: list[Column]
    # Expressions that together identify a row.
    ids: list[str]
    # Clauses that would let a partial index be used.
    hints: list[str] = field(default_factory=list)

    def identity(self) -> str:
        """Return one text expression that identifies a row."""
        return "concat(" + ", '.', ".join(self.ids) + ")"


class QueryBuilder:
    """Builds the parts of one statement."""

    def __init__(self, rng: Random, world: World) -> None:
        self.rng = rng
        self.world = world
        self.aliases = 0
        self.loops = 0
        self.mirrors = True
        self.subqueries = 0.17
        # Outer joins inside one another would be rare if each were drawn alone.
        self.outer_joins = rng.random() < 0.1

    def alias(self) -> str:
        self.aliases += 1
        return f"r{self.aliases}"

    def may_loop(self, probability: float) -> bool:
        """Decide on a construct that takes quadratic time."""
        if self.world.large or self.rng.random() >= probability / 5**self.loops:
            return False
        self.loops += 1
        return True

    def scan(self, table: Table, name: str = "") -> Relation:
        alias = self.alias()
        return Relation(
            f"{name or table.name} {alias}",
            [table.column_of(alias, c) for c in table.columns],
            [f"{alias}.rid"],
            [p.replace("@.", alias + ".") for p in table.index_predicates])

    def leaf(self) -> Relation:
        table = self.rng.choice(self.world.tables)
        if table.mirror and self.mirrors and self.rng.random() < 0.4:
            return self.scan(table, table.mirror)
        dice = self.rng.random()
        if dice < 0.08:
            return self.scan(table, "ONLY " + self.rng.choice(table.leaves))
        relation = self.scan(table)
        if dice < 0.095:
            relation.sql += " TABLESAMPLE SYSTEM (100)"
        return relation

    def tree(self, size: int, scope: Scope) -> Relation:
        """Return a FROM item over that many tables."""
        if self.rng.random() < self.subqueries:
            return self.subquery(size, scope)
        if size == 1:
            return self.leaf()
        left_size = self.rng.randint(1, size - 1)
        return self.join(self.tree(left_size, scope), size - left_size, scope)

    def join(self, left: Relation, size: int, scope: Scope) -> Relation:
        rng = self.rng
        kind = rng.choices(JOIN_KINDS, [1, 10, 5, 1.5] if self.outer_joins
                           else [12, 4, 1.5, 1.5])[0]
        if kind in ("INNER", "LEFT") and self.may_loop(0.1):
            correlated = rng.random() < 0.5
            right = self.subquery(size, scope.within(left.columns),
                                  left.columns if correlated else [])
            right.sql = "LATERAL " + right.sql
            clauses = ["true" if correlated else
                       equijoin(rng, left.columns, right.columns)]
        else:
            right = self.tree(size, scope)
            if kind != "FULL" and self.may_loop(0.08):
                clauses = [loose_join(rng, left.columns, right.columns, scope)]
            else:
                clauses = [equijoin(rng, left.columns, right.columns)]
        for side in (left, right):
            if rng.random() < (0.1 if kind == "INNER" else 0.25):
                clauses.append(self.clause(side, scope))
        columns = [replace(c, nullable=c.nullable or kind in (nulling, "FULL"))
                   for side, nulling in ((left, "RIGHT"), (right, "LEFT"))
                   for c in side.columns]
        return Relation(
            f"({left.sql}\n  {kind} JOIN {right.sql} "
            f"ON {' AND '.join(clauses)})",
            columns, left.ids + right.ids, left.hints + right.hints)

    def clause(self, relation: Relation, scope: Scope) -> str:
        """Return a condition on the relation's rows."""
        if relation.hints and self.rng.random() < 0.35:
            return self.rng.choice(relation.hints)
        dice = self.rng.random()
        if dice < 0.04:
            return f"{self.rng.choice(relation.ids)} IS NULL"
        if dice < 0.05:
            return "random() < 2"
        if dice < 0.09:
            return self.sublink(relation, 1, scope)
        return restriction(self.rng, relation.columns, scope)

    def where(self, relation: Relation, scope: Scope, *given: str) -> str:
        count = self.rng.choice([0, 0, 0, 1, 1, 1, 1, 2])
        clauses = list(given) + [self.clause(relation, scope)
                                 for _ in range(count)]
        self.rng.shuffle(clauses)
        return "\n  WHERE " + " AND ".join(clauses) if clauses else ""

    def sublink(self, outer: Relation, size: int, scope: Scope) -> str:
        """Return a semijoin, an anti join, or a subplan that resembles one."""
        rng = self.rng
        if self.may_loop(0.25):
            scope = scope.within(outer.columns)
        inner = self.tree(size, scope)
        negation = rng.choice(["", "", "NOT "])
        # NOT IN takes quadratic time when its hash table does not fit.
        if rng.random() < 0.45 and not (negation and self.world.large):
            a, b = disguise(rng, key_pair(rng, outer.columns, inner.columns))
            test = (f"{a} {negation}IN (SELECT {b} FROM {inner.sql}"
                    f"{self.where(inner, scope)})")
        else:
            link = equijoin(rng, outer.columns, inner.columns)
            if self.may_loop(0.08):
                link = loose_join(rng, outer.columns, inner.columns, scope)
            elif rng.random() < 0.15:
                link += " AND " + restriction(rng, outer.columns, scope)
            body = f"FROM {inner.sql}{self.where(inner, scope, link)}"
            test = f"{negation}EXISTS (SELECT {body})"
            if self.may_loop(0.15):
                test = f"(SELECT count(*) {body}) % 2 = {rng.randrange(2)}"
        if self.may_loop(0.08):
            return f"({test} OR {restriction(rng, outer.columns, scope)})"
        return test

    def outputs(self, relation: Relation) -> list[Column]:
        """Choose what a subquery returns: both keys and two other columns."""
        rng = self.rng
        chosen = [rng.choice([c for c in relation.columns if c.origin == name])
                  for name in "kjab"]
        key = chosen[0]
        dice = rng.random()
        if dice < 0.06:
            chosen[0] = replace(
                key, sql=f"coalesce({key.sql}, {key.constant(rng)})")
        elif dice < 0.08:
            chosen[0] = replace(key, sql=key.constant(rng))
        return chosen

    def subquery(self, size: int, scope: Scope,
                 partners: list[Column] | None = None) -> Relation:
        """Return a subquery in FROM, correlated with any partners."""
        rng = self.rng
        inner = self.tree(size, scope)
        links = [equijoin(rng, partners, inner.columns)] if partners else []
        body = f"FROM {inner.sql}{self.where(inner, scope, *links)}"
        columns = self.outputs(inner)
        values = ", ".join(c.sql for c in columns)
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
            identity, grouping = self.grouping(columns, identity)
            body += grouping
            columns = [replace(c, exact=False) for c in columns]
        elif len(inner.ids) == 1 and kind != "union":
            identity = inner.ids[0]
        sql = f"SELECT {identity}, {values} {body}"

        if kind == "fenced":
            sql += " OFFSET 0"
        elif kind == "limit":
            sql += (f" ORDER BY {inner.identity()} "
                    f"{rng.choice(['LIMIT', 'LIMIT', 'OFFSET'])} "
                    f"{rng.choice([1, 5, 30])}")
        elif kind == "distinct":
            sql = (f"SELECT DISTINCT ON (2) {identity}, {values} {body} "
                   "ORDER BY 2, 1")
        elif kind == "union":
            sql, columns = self.union(sql, columns, scope, partners)
        elif kind in ("cte", "shared"):
            sql = self.cte(sql, kind == "shared")

        alias = self.alias()
        return Relation(
            f"({sql}) {alias} (rid, k, j, a, b)",
            [replace(c, sql=f"{alias}.{c.origin}") for c in columns],
            [f"{alias}.rid"])

    def grouping(self, columns: list[Column],
                 identity: str) -> tuple[str, str]:
        """Return a group's identity, and the GROUP BY clause."""
        key, *rest = [str(n) for n in range(2, len(columns) + 2)]
        others = ", ".join(rest)
        sets = self.rng.choice([f"{key}, {others}",
                                f"ROLLUP ({key}, ({others}))",
                                f"GROUPING SETS (({key}), ({others}))"])
        level = f"GROUPING({', '.join(c.sql for c in columns)})"
        return (f"concat(min({identity}), '/', count(*), '/', {level})",
                f" GROUP BY {sets}")

    def union(self, first: str, columns: list[Column], scope: Scope,
              partners: list[Column] | None) -> tuple[str, list[Column]]:
        """Add an arm, of the same types so that it can be pulled up."""
        arm = self.leaf()
        links = [equijoin(self.rng, partners, arm.columns)] if partners else []
        values = ", ".join(
            # A narrowing cast would fail under some plans only.
            other.sql + f"::{column.type}" * (column.type not in INTEGER_BITS)
            for column, other in zip(columns, self.outputs(arm)))
        where = self.where(arm, scope, *links) if (
            links or self.rng.random() < 0.4) else ""
        return (f"{first}\n  UNION ALL SELECT concat('u{self.alias()}.', "
                f"{arm.ids[0]}), {values} FROM {arm.sql}{where}", columns)

    def cte(self, sql: str, shared: bool) -> str:
        name = "w" + self.alias()
        mode = self.rng.choice(["", "MATERIALIZED ", "NOT MATERIALIZED "])
        head = f"WITH {name} (rid, k, j, a, b) AS {mode}({sql})"
        if not shared:
            return f"{head} TABLE {name}"
        return (f"{head} SELECT concat(x.rid, '+', y.rid), x.k, y.j, x.a, y.b "
                f"FROM {name} x LEFT JOIN {name} y ON x.k = y.k "
                "AND x.rid < y.rid")

    def select(self, scope: Scope, summary: bool = True) -> str:
        """Return a whole query, of all its rows or of a summary of them."""
        rng = self.rng
        sizes = [3, 3, 3, 4] if self.outer_joins else [2] * 6 + [3, 3, 4]
        size = 2 if self.world.large else rng.choice(sizes)
        if rng.random() < 0.25:
            inner_size = rng.randint(1, size - 1)
            relation = self.tree(size - inner_size, scope)
            where = self.where(relation, scope,
                               self.sublink(relation, inner_size, scope))
        else:
            relation = self.tree(1 if rng.random() < 0.05 else size, scope)
            where = self.where(relation, scope)

        # Leaving tables out allows join removal and index-only scans.
        dice = rng.random()
        if dice < 0.15:
            relation.ids = [rng.choice(relation.ids)]
        if not summary:
            target = f"{relation.identity()} AS id"
        elif dice > 0.85:
            target = "count(*)"
        else:
            target = f"count(*), sum(hashtext({relation.identity()}))"
        return f"SELECT {target}\n  FROM {relation.sql}{where}"
