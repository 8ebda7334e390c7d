"""Cases with functions that record their arguments, which must come from visible rows.

They cost next to nothing, so only their not being leakproof keeps them behind a policy.
"""

import re
from dataclasses import replace
from typing import Iterable

import access
from environment import function
from lookups import NESTED_LOOPS, NO_SEQSCAN, indexed_table
from model import Column, Relation
from predicates import comparison, restriction
from queries import QueryBuilder
from steps import VISIBLE, Case, Step, single

RECORDERS = {"watch": "IMMUTABLE STRICT", "watch_stable": "STABLE"}
# PostgreSQL does give this one hidden rows, which shows that the check can fail.
DECOY = "watch_leakproof"
RECORD = re.compile(r"received (\d+ <.*>)", re.DOTALL)


def definitions() -> list[str]:
    # INFO reaches the client whatever client_min_messages is, and from workers too.
    return [function(f"{name}(anyelement, int4)", f"{properties} PARALLEL SAFE COST 0.0001",
                     "IF num_nonnulls($1) = 1 THEN RAISE INFO 'received % <%>', $2, $1; END IF; "
                     "RETURN $1")
            for name, properties in (RECORDERS | {DECOY: "STABLE LEAKPROOF"}).items()]


def received(notices: Iterable[str]) -> set[str]:
    return {match[1] for match in map(RECORD.search, set(notices)) if match}


class Watcher:
    """Puts columns inside recording functions, each call with a number of its own."""

    def __init__(self, builder: QueryBuilder) -> None:
        self.rng = builder.rng
        self.decoy = self.rng.random() < 0.2
        builder.scope.traits.add("decoy" if self.decoy else "watched")
        # For each call, a query for the values that it may be given.
        self.allowed: list[str] = []

    def watch(self, relation: Relation, column: Column) -> Column:
        number = len(self.allowed)
        # Under the column's own collation, UNION could drop a spelling.
        self.allowed.append(f"SELECT format('{number} <%s>', {column.sql}) COLLATE \"C\" "
                            f"FROM {relation.sql}")
        name = DECOY if self.decoy else self.rng.choice(list(RECORDERS))
        return replace(column, sql=f"{name}({column.sql}, {number})", forms=())

    def condition(self, builder: QueryBuilder, relation: Relation) -> str:
        """Return one on a row's number, or on a column that an index may have values of."""
        rng, columns = self.rng, relation.columns
        if rng.random() < 0.25:
            rid = self.watch(relation, replace(columns[0], sql=relation.ids[0]))
            return f"{rid.sql} {rng.choice(['% 3 = 0', '> 0', '<> 7'])}"
        # No column is as sure as the tenant to have values in hidden rows alone.
        column = rng.choices(columns, [(1 + 4 * c.indexed) * (1 + 2 * (c.origin == "tenant"))
                                       for c in columns])[0]
        return comparison(rng, self.watch(relation, column), builder.scope)

    def visible(self) -> Step:
        return Step(" UNION ".join(self.allowed), VISIBLE)


def join_condition(builder: QueryBuilder, watcher: Watcher, sides: list[Relation],
                   names: list[str]) -> str:
    rng = builder.rng
    clauses = []
    for name in names:
        keys = [next(c for c in side.columns if c.origin == name) for side in sides]
        # Through an outer join, PostgreSQL itself would turn a policy's tenant = 1 into
        # watch(tenant) = 1 on the other table, and rank that with the policies.
        share = 0.25 * (name != "tenant")
        clauses.append(" = ".join((watcher.watch(side, key) if rng.random() < share else key).sql
                                  for side, key in zip(sides, keys)))
    for side in sides:
        if rng.random() < 0.5:
            clauses.append(watcher.condition(builder, side))
        if rng.random() < 0.3:
            clauses.append(restriction(rng, side.columns, builder.scope))
    if not watcher.allowed:
        clauses.append(watcher.condition(builder, rng.choice(sides)))
    return " AND ".join(clauses)


def watched(builder: QueryBuilder) -> Case:
    """A join, a look-up or a write with such functions in its conditions and keys."""
    rng, world = builder.rng, builder.world
    watcher = Watcher(builder)
    table, index = indexed_table(builder, [])
    source, target = [builder.scan(t, t.view if rng.random() < 0.35 else "")
                      for t in (table, rng.choice(world.tables))]
    condition = join_condition(builder, watcher, [source, target],
                               [key.origin for key in index.keys] if index else ["k"])
    rid, found = target.ids[0], source.ids[0]
    search = f"FROM {source.sql} WHERE {condition}"
    builder.scope.needs.update(rng.choice([[]] * 5 + [[NO_SEQSCAN], NESTED_LOOPS | {NO_SEQSCAN}]))
    query = rng.choice([
        f"SELECT {rid}, {found} FROM {target.sql} {kind} JOIN {source.sql} ON {condition}"
        for kind in ("INNER", "INNER", "INNER", "LEFT", "RIGHT")] + [
        f"SELECT {rid} FROM {target.sql} WHERE EXISTS (SELECT {search})",
        f"SELECT {rid} FROM {target.sql} WHERE NOT EXISTS (SELECT {search})",
        f"SELECT {rid}, (SELECT max({found}) {search}) FROM {target.sql} WHERE {rid} % 3 = 0",
        f"UPDATE {target.sql} SET pad = NULL {search} RETURNING {rid}",
        f"DELETE FROM {target.sql} USING {source.sql} WHERE {condition} RETURNING {rid}"])
    changes = not query.startswith("SELECT")
    if changes or rng.random() < 0.7:
        case = single(query, changes=changes)
    else:
        case = single("EXECUTE q", f"PREPARE q AS {query}")
        case.steps += [access.revision(rng, world), watcher.visible(), Step("EXECUTE q", "again")]
    case.steps.insert(0, watcher.visible())
    return case
