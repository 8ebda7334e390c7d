"""Random join trees and their conditions.

Each keeps track of what identifies its rows, which is all that queries return.
"""

from dataclasses import replace
from random import Random
from typing import Callable

import graphs
import guards
import subqueries
from model import Column, Index, Relation, Table, World
from predicates import disguise, equijoin, key_pair, loose_join, restriction
from scope import Scope
from sides import where

JOIN_KINDS = ["INNER", "LEFT", "RIGHT", "FULL"]


class QueryBuilder:
    """Builds the parts of one statement."""

    def __init__(self, rng: Random, world: World, scope: Scope) -> None:
        self.rng = rng
        self.world = world
        # That of the outermost query.
        self.scope = scope
        self.aliases = 0
        self.loops = 0
        self.mirrors = True
        # No view or child is read, so each table's own policies apply.
        self.parents_only = False
        # What makes the statement, in place of a random shape.
        self.shape: Callable[[QueryBuilder, Scope], str] | None = None
        self.subqueries = 0.17
        # Its joins are made for collected keys, and their rows may share an identity.
        self.collecting = False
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
        if self.parents_only:
            name = ""
        if name and name == table.mirror:
            self.scope.traits.add("shard")
        return Relation(
            f"{name or table.name} {alias}",
            [table.column_of(alias, c) for c in table.columns],
            [f"{alias}.rid"],
            [p.replace("@.", alias + ".") for p in table.index_predicates])

    def leaf(self, foreign: float = 0.3) -> Relation:
        table = self.rng.choice(self.world.tables)
        # In a loop, each turn is a round trip.
        if table.mirror and self.mirrors and self.rng.random() < foreign / 4**self.loops:
            return self.scan(table, table.mirror)
        if table.view and self.rng.random() < 0.3:
            return self.scan(table, table.view)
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
            return subqueries.subquery(self, size, scope)
        if size == 1:
            return self.leaf()
        # Few other joins send a filter to a shard, or have a guard on its source.
        share = 0.7 if self.world.sharded or scope.gates else 0.35
        if size == 2 and not self.outer_joins and self.rng.random() < share:
            table = self.rng.choice(self.world.tables)
            if table.indexes:
                return self.indexed_join(table, self.rng.choice(table.indexes), scope)
        left_size = self.rng.randint(1, size - 1)
        return self.join(self.tree(left_size, scope), size - left_size, scope)

    def indexed_join(self, table: Table, index: Index, scope: Scope) -> Relation:
        """Return a join such as the index was made for, which chance seldom draws."""
        rng = self.rng
        source = self.scan(table, index.table if rng.random() < 0.3 else "")
        target = self.leaf(foreign=0.6)
        clauses = []
        for key in index.keys:
            near, far = [next(c for c in side.columns if c.origin == key.origin)
                         for side in (source, target)]
            form = index.forms.get(key.sql, "@")
            partner = far.sql
            if rng.random() < scope.hazards / 4:
                risk = guards.fragile_key(far, target.ids[0], scope)
                clauses.append(risk.guard)
                partner = risk.value
            elif rng.random() < 0.4 and not self.world.large:
                partner = form.replace("@", partner)
            clauses.append(f"{form.replace('@', near.sql)} = {partner}")
        names = {c.origin for c in index.attributes}
        covered = [c for c in source.columns if c.origin in names]
        if covered and rng.random() < 0.8:
            clauses.append(self.restriction(covered, scope))
        if source.hints and rng.random() < 0.7:
            clauses.append(rng.choice(source.hints))
        left, right = rng.sample([source, target], 2)
        return Relation(f"({left.sql}\n  JOIN {right.sql} ON {' AND '.join(clauses)})",
                        left.columns + right.columns, left.ids + right.ids,
                        left.hints + right.hints)

    def join(self, left: Relation, size: int, scope: Scope) -> Relation:
        rng = self.rng
        kind = rng.choices(JOIN_KINDS, [1, 10, 5, 1.5] if self.outer_joins
                           else [12, 4, 1.5, 1.5])[0]
        if kind in ("INNER", "LEFT") and self.may_loop(0.1):
            correlated = rng.random() < 0.5
            right = subqueries.derived(self, size, scope.within(left.columns),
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
        return self.restriction(relation.columns, scope)

    def restriction(self, columns: list[Column], scope: Scope) -> str:
        if self.rng.random() < scope.hazards:
            return guards.guarded(self.rng, columns, scope)
        return restriction(self.rng, columns, scope)

    def gates(self, relation: Relation, scope: Scope, top: bool) -> list[str]:
        if self.rng.random() < scope.gates:
            return [guards.gate(self.rng, relation.columns, scope, top)]
        return []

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
            pair = key_pair(rng, outer.columns, inner.columns)
            a, b = disguise(rng, pair)
            # It would leave the subquery as an implicit one, and clash with a's.
            if "COLLATE" in b:
                b = pair[1].sql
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

    def body(self, scope: Scope) -> tuple[Relation, str]:
        """Return the rows of a query, and its FROM and WHERE clauses."""
        rng = self.rng
        sizes = [3, 3, 3, 4] if self.outer_joins else [2] * 6 + [3, 3, 4]
        size = 2 if self.world.large else rng.choice(sizes)
        given: list[str] = []
        if self.collecting:
            relation, given = graphs.graph(self, scope)
            if rng.random() < 0.8:
                return relation, f"\n  FROM {relation.sql}{where(given)}"
        elif rng.random() < 0.25:
            inner_size = rng.randint(1, size - 1)
            relation = self.tree(size - inner_size, scope)
            given.append(self.sublink(relation, inner_size, scope))
        else:
            relation = self.tree(1 if rng.random() < 0.05 else size, scope)
        given += self.gates(relation, scope, top=True)
        return relation, f"\n  FROM {relation.sql}{self.where(relation, scope, *given)}"

    def some_identity(self, relation: Relation) -> str:
        """At times leave tables out, which allows join removal and index-only scans."""
        if self.rng.random() < 0.15:
            relation = replace(relation, ids=[self.rng.choice(relation.ids)])
        return relation.identity()
