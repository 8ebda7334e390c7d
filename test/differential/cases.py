"""The kinds of case, and the choice among them."""

from random import Random
from typing import Callable

import access
import environment
import graphs
import guards
import lookups
import privacy
import pruning
import reruns
import settings
import sides
import tenants
import unread
import vaults
import writes
from contains import hand_written
from model import World
from modifications import modification
from predicates import equijoin, key_pair, key_range, restriction
from queries import QueryBuilder
from scope import Scope
from statements import statement
from steps import Case, Step, single


def plain(builder: QueryBuilder) -> Case:
    return single(statement(builder))


def one_table(builder: QueryBuilder) -> Case:
    """A scan that the table's own index can cut short, or skip pages of."""
    rng = builder.rng
    relation = builder.leaf()
    columns = relation.columns
    clauses = [f"{c.sql} = {c.constant(rng)}" for c in columns
               if rng.random() < (0.25 if c.origin == "k" else 0.3 * c.indexed)]
    where = " AND ".join(clauses or [builder.restriction(columns, builder.scope)])
    return single(f"SELECT {relation.ids[0]} FROM {relation.sql} WHERE {where}")


def two_tables(builder: QueryBuilder) -> Case:
    """One equality of bare keys, and a condition on one side or on both."""
    rng = builder.rng
    left, right = builder.leaf(), builder.leaf()
    link = " = ".join(c.sql for c in key_pair(rng, left.columns, right.columns))
    clause = rng.choice([key_range, restriction, restriction])(
        rng, left.columns, builder.scope)
    if rng.random() < 0.4:
        link += " AND " + restriction(rng, right.columns, builder.scope)
    join = f"JOIN {right.sql} ON {link}"
    ids = f"{left.ids[0]}, {right.ids[0]}"
    return single(rng.choice([
        f"SELECT {ids} FROM {left.sql} {join} WHERE {clause}",
        f"SELECT {ids} FROM {left.sql} LEFT {join} WHERE {clause}",
        f"SELECT {ids} FROM {left.sql} LEFT {join} AND {clause}",
        f"SELECT {left.ids[0]} FROM {left.sql} WHERE {clause} "
        f"AND NOT EXISTS (SELECT FROM {right.sql} WHERE {link})",
    ]))


def self_joins(builder: QueryBuilder) -> Case:
    """Joins that each try a predicate on an index, where any lost key shows."""
    rng = builder.rng
    choices = [(table, index) for table in builder.world.tables
               for index in table.indexes if index.attributes]
    if not choices:
        return two_tables(builder)
    arms = []
    for n, (table, index) in enumerate(rng.choices(choices, k=4)):
        source, target = [builder.scan(table, index.table) for _ in range(2)]
        names = {c.sql for c in index.attributes}
        clauses = [" = ".join(index.forms.get(key.sql, "@").replace("@", c.sql)
                              for c in source.columns + target.columns
                              if c.origin == key.sql) for key in index.keys]
        clauses.append(builder.restriction(
            [c for c in source.columns if c.origin in names], builder.scope))
        arms.append(f"SELECT {n}, count(*), sum({target.ids[0]}) "
                    f"FROM {source.sql}, {target.sql} WHERE {' AND '.join(clauses)}")
    return single("\n  UNION ALL ".join(arms))


def nested_joins(builder: QueryBuilder) -> Case:
    """Outer joins inside one another, with no WHERE clause to simplify them."""
    builder.outer_joins = True
    builder.subqueries = 0.03
    relation = builder.tree(2 if builder.world.large else 3, builder.scope)
    return single(f"SELECT count(*), sum(hashtext({relation.identity()})) "
                  f"FROM {relation.sql}")


def after_write(builder: QueryBuilder) -> Case:
    """A query that must see its own transaction's write."""
    write = writes.passing_write(builder.rng, builder.world)
    return single(statement(builder), write, changes=True)


def unprivileged(builder: QueryBuilder) -> Case:
    """A query by a role to which row-level security applies."""
    # It has no user mapping.
    builder.mirrors = False
    return single(statement(builder), "SET LOCAL ROLE pg_read_all_data")


def ordered(builder: QueryBuilder) -> Case:
    """A query whose order may come from an index or a merge join."""
    rng = builder.rng
    relation = builder.join(builder.leaf(), 1, builder.scope)
    keys = [c.sql + rng.choice(["", " DESC"]) for c in relation.columns
            if c.origin == "k" and c.family.ordered]
    order = ", ".join(rng.sample(keys, min(1, len(keys))) + relation.ids)
    return single(f"SELECT array(SELECT {relation.identity()} "
                  f"FROM {relation.sql}{builder.where(relation, builder.scope)} "
                  f"ORDER BY {order} LIMIT {rng.choice([3, 50])})::text")


def cursor(builder: QueryBuilder) -> Case:
    """A cursor that is scrolled, held, or left open across a write."""
    rng = builder.rng
    query = statement(builder, many_rows=True)
    scroll = rng.random() < 0.6
    hold = rng.random() < 0.2
    case = Case([Step(f"DECLARE c {'' if scroll else 'NO '}SCROLL CURSOR "
                      f"{'WITH HOLD ' * hold}FOR {query}"),
                 Step(f"FETCH {rng.choice([1, 4, 20])} c", "forward")],
                [query])
    if hold:
        case.steps.append(Step("COMMIT; BEGIN"))
    elif rng.random() < 0.4:
        case.writes = True
        case.steps.append(Step(writes.passing_write(builder.rng, builder.world)))
    case.steps.append(Step("FETCH ALL c", "forward"))
    if scroll:
        case.steps += [Step("FETCH BACKWARD ALL c", "backward"),
                       Step("MOVE 7 c; MOVE BACKWARD 3 c; MOVE ABSOLUTE 0 c"),
                       Step("FETCH ALL c", "rewound")]
    return case


def stored(builder: QueryBuilder) -> Case:
    """A query inside a view, a function or a new table."""
    rng = builder.rng
    query = statement(builder, many_rows=True)
    before = rng.choice([
        f"CREATE TEMP VIEW v AS {query}",
        f"CREATE TEMP VIEW v WITH (security_barrier) AS {query}",
        f"CREATE TEMP TABLE v AS {query}",
        f"CREATE TEMP TABLE v (id text); INSERT INTO v {query}",
        f"CREATE FUNCTION pg_temp.f() RETURNS SETOF text {rng.choice(['STABLE', 'VOLATILE'])} "
        f"LANGUAGE sql AS $${query}$$; CREATE TEMP VIEW v AS SELECT * FROM pg_temp.f()",
    ])
    return Case([Step(before), Step("TABLE v", "rows")], [query])


def emptied(builder: QueryBuilder) -> Case:
    """A join with a table that has no rows, as a source or as a target."""
    rng, scope = builder.rng, builder.scope
    table = rng.choice(builder.world.tables)
    truncate = rng.random() < 0.15
    # A mirror would wait for TRUNCATE's lock.
    builder.mirrors = not truncate
    empty, other = builder.scan(table), builder.tree(rng.randint(1, 2), scope)
    clauses = [equijoin(rng, empty.columns, other.columns), builder.clause(other, scope)]
    if rng.random() < 0.7:
        clauses.append(guards.unguarded(rng, empty.columns, scope))
    condition = " AND ".join(clauses)
    query = f"SELECT count(*) FROM {other.sql} " + rng.choice([
        f"JOIN {empty.sql} ON {condition}",
        f"JOIN {empty.sql} ON {condition}",
        f"LEFT JOIN {empty.sql} ON {condition}",
        f"WHERE {rng.choice(['', 'NOT '])}EXISTS (SELECT FROM {empty.sql} WHERE {condition})"])
    return single(query, f"{'TRUNCATE' if truncate else 'DELETE FROM'} {table.name}")


def through_view(builder: QueryBuilder) -> Case:
    """A join with a view, which may be a security barrier or lock its rows."""
    rng, scope = builder.rng, builder.scope
    locks = rng.random() < 0.15
    # A mirror could wait for this statement's locks.
    builder.mirrors = not locks
    if locks:
        rows = sides.table_rows(builder, builder.leaf(), scope, narrow=False)
        query, columns = rows.select() + " FOR SHARE", rows.columns
    else:
        query, columns = sides.shaped(builder, sides.some_rows(builder, scope, narrow=False),
                                      sides.IDENTIFIED + sides.ANONYMOUS)
    view, source = sides.named(builder, "TABLE v", columns), sides.side(builder, scope, narrow=True)
    return single(
        f"SELECT {', '.join(view.ids + source.ids)} FROM {view.sql} "
        f"JOIN {source.sql} ON {graphs.link(builder, view, source, 'k')}",
        f"CREATE TEMP VIEW v ({sides.NAMES}) "
        f"WITH (security_barrier = {rng.random() < 0.4}) AS {query}")


# The ways to run a statement of a given shape.
WAYS: dict[Callable[[QueryBuilder], Case], int] = {
    plain: 8, reruns.with_parameters: 5, reruns.with_settings: 3,
    reruns.with_outer_references: 1, reruns.rescanned: 1, cursor: 1, after_write: 2,
}


def shaped(builder: QueryBuilder, shape: Callable[[QueryBuilder, Scope], str]) -> Case:
    builder.shape = shape
    ways = WAYS | ({access.revised: 4} if builder.world.tenanted else {})
    return builder.rng.choices(list(ways), list(ways.values()))[0](builder)


def looked_up(builder: QueryBuilder) -> Case:
    return shaped(builder, lookups.query)


def pruned(builder: QueryBuilder) -> Case:
    return shaped(builder, pruning.pruned_join)


KINDS: dict[Callable[[QueryBuilder], Case], int] = {
    plain: 52, reruns.with_parameters: 10, reruns.with_settings: 14,
    reruns.with_outer_references: 6, cursor: 6, modification: 6, hand_written: 5,
    after_write: 5, ordered: 3, unprivileged: 4, stored: 2, one_table: 7, two_tables: 8,
    nested_joins: 9, self_joins: 12, emptied: 2, looked_up: 20, lookups.in_write: 3,
}
COLLECTING_KINDS: dict[Callable[[QueryBuilder], Case], int] = {
    plain: 46, reruns.with_parameters: 6, reruns.with_settings: 2,
    reruns.with_outer_references: 4, reruns.rescanned: 7, cursor: 6, modification: 5,
    after_write: 2, unprivileged: 2, stored: 1, through_view: 3,
    unread.nothing_to_join: 11, unread.early_stop: 5, unread.failing_operand: 7,
}
# Added to either, where there are tenants.
TENANT_KINDS: dict[Callable[[QueryBuilder], Case], int] = {
    privacy.watched: 45, access.revised: 16, access.without_tenant: 8, pruned: 30,
    vaults.vault_join: 16,
}
COLLECTING_SHARE = 0.35
# Their inputs are what guards are for.
RERUNS = (reruns.with_parameters, reruns.with_settings, reruns.with_outer_references)


def random_case(rng: Random, world: World) -> Case:
    collecting = rng.random() < COLLECTING_SHARE and not world.intransitive
    kinds = COLLECTING_KINDS if collecting else KINDS
    if world.tenanted:
        kinds = kinds | TENANT_KINDS
    kind = rng.choices(list(kinds), list(kinds.values()))[0]
    if world.intransitive and kind not in (one_table, self_joins):
        kind = two_tables
    elif world.coalescing and not collecting and rng.random() < 0.4:
        kind = nested_joins

    # Much of a thing in a few cases finds more than a little of it in all.
    scope = Scope(sharded=world.sharded)
    if rng.random() < (0.7 if kind in RERUNS else 0.14):
        scope.hazards, scope.gates = rng.choice([(0.6, 0), (0, 0.9)] * 3 + [(0.4, 0.4)])
    if rng.random() < (0.55 if world.sharded else 0.12):
        scope.sensitivity = 0.85
    builder = QueryBuilder(rng, world, scope)
    builder.collecting = collecting
    case = kind(builder)

    case.required = settings.required(rng, world, collecting) + sorted(scope.needs)
    if scope.sensitivity or rng.random() < 0.05:
        case.required += environment.variation(rng)
    if world.tenanted:
        case.required.append(tenants.tenant_setting(rng, world))
        # The probing functions refuse a role that has policies.
        if kind is not hand_written:
            case.required.append(tenants.role_setting(rng))
    # The later of two values counts.
    guarded = bool(scope.hazards or scope.gates)
    case.settings = settings.optional(rng, world, guarded, collecting) + case.required
    case.traits = scope.traits | {name for name, present in {
        "collecting": collecting, "tenants": world.tenanted}.items() if present}
    return case
