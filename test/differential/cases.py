"""Cases: short transactions around a random query, with planner settings."""

from random import Random
from typing import Callable

import settings
import writes
from contains import hand_written
from model import Column, World
from modifications import modification
from predicates import Scope, key_pair, key_range, restriction
from queries import QueryBuilder
from steps import Case, Step, single


def some_write(builder: QueryBuilder) -> str:
    return writes.random_write(builder.rng, builder.world,
                               builder.rng.choice(builder.world.tables))


def plain(builder: QueryBuilder) -> Case:
    return single(builder.select(Scope(), builder.rng.random() < 0.8))


def one_table(builder: QueryBuilder) -> Case:
    """A scan that the table's own index can cut short, or skip pages of."""
    rng = builder.rng
    relation = builder.leaf()
    columns = relation.columns
    clauses = [f"{c.sql} = {c.constant(rng)}" for c in columns
               if rng.random() < (0.25 if c.origin == "k" else 0.3 * c.indexed)]
    where = " AND ".join(clauses or [restriction(rng, columns, Scope())])
    return single(f"SELECT {relation.ids[0]} FROM {relation.sql} WHERE {where}")


def two_tables(builder: QueryBuilder) -> Case:
    """One equality of bare keys, and a condition on one side or on both."""
    rng = builder.rng
    left, right = builder.leaf(), builder.leaf()
    link = " = ".join(c.sql for c in key_pair(rng, left.columns, right.columns))
    clause = rng.choice([key_range, restriction, restriction])(
        rng, left.columns, Scope())
    if rng.random() < 0.4:
        link += " AND " + restriction(rng, right.columns, Scope())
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
        clauses.append(restriction(
            rng, [c for c in source.columns if c.origin in names], Scope()))
        arms.append(f"SELECT {n}, count(*), sum({target.ids[0]}) "
                    f"FROM {source.sql}, {target.sql} WHERE {' AND '.join(clauses)}")
    return single("\n  UNION ALL ".join(arms))


def nested_joins(builder: QueryBuilder) -> Case:
    """Outer joins inside one another, with no WHERE clause to simplify them."""
    builder.outer_joins = True
    builder.subqueries = 0.03
    relation = builder.tree(2 if builder.world.large else 3, Scope())
    return single(f"SELECT count(*), sum(hashtext({relation.identity()})) "
                  f"FROM {relation.sql}")


def after_write(builder: QueryBuilder) -> Case:
    """A query that must see its own transaction's write."""
    write = some_write(builder)
    return single(builder.select(Scope()), write, changes=True)


def unprivileged(builder: QueryBuilder) -> Case:
    """A query by a role to which row-level security applies."""
    # It has no user mapping.
    builder.mirrors = False
    return single(builder.select(Scope()), "SET LOCAL ROLE pg_read_all_data")


def ordered(builder: QueryBuilder) -> Case:
    """A query whose order may come from an index or a merge join."""
    rng = builder.rng
    relation = builder.join(builder.leaf(), 1, Scope())
    keys = [c.sql + rng.choice(["", " DESC"]) for c in relation.columns
            if c.origin == "k" and c.family.ordered]
    order = ", ".join(rng.sample(keys, min(1, len(keys))) + relation.ids)
    return single(f"SELECT array(SELECT {relation.identity()} "
                  f"FROM {relation.sql}{builder.where(relation, Scope())} "
                  f"ORDER BY {order} LIMIT {rng.choice([3, 50])})::text")


def prepared(builder: QueryBuilder) -> Case:
    """One generic plan, run with several arguments and across a write."""
    rng = builder.rng
    parameters: list[Column] = []
    query = builder.select(Scope(parameters=parameters))

    def listed(items: list[str]) -> str:
        return f" ({', '.join(items)})" if items else ""

    def execute() -> str:
        return "EXECUTE q" + listed([
            "NULL" if rng.random() < 0.07 else p.constant(rng)
            for p in parameters])

    case = single(
        execute(), "SET LOCAL plan_cache_mode = force_generic_plan",
        f"PREPARE q{listed([p.type for p in parameters])} AS {query}")
    if rng.random() < 0.4:
        case.writes = True
        case.steps.append(Step(some_write(builder)))
    case.steps.append(Step(execute(), "again"))
    return case


def cursor(builder: QueryBuilder) -> Case:
    """A cursor that is scrolled, held, or left open across a write."""
    rng = builder.rng
    query = builder.select(Scope(), summary=False)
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
        case.steps.append(Step(some_write(builder)))
    case.steps.append(Step("FETCH ALL c", "forward"))
    if scroll:
        case.steps += [Step("FETCH BACKWARD ALL c", "backward"),
                       Step("MOVE 7 c; MOVE BACKWARD 3 c; MOVE ABSOLUTE 0 c"),
                       Step("FETCH ALL c", "rewound")]
    return case


def stored(builder: QueryBuilder) -> Case:
    """A query inside a view, a function or a new table."""
    rng = builder.rng
    query = builder.select(Scope(), summary=False)
    before = rng.choice([
        f"CREATE TEMP VIEW v AS {query}",
        f"CREATE TEMP VIEW v WITH (security_barrier) AS {query}",
        f"CREATE TEMP TABLE v AS {query}",
        f"CREATE TEMP TABLE v (id text); INSERT INTO v {query}",
    ])
    return Case([Step(before), Step("TABLE v", "rows")], [query])


KINDS: list[tuple[Callable[[QueryBuilder], Case], int]] = [
    (plain, 44), (prepared, 10), (cursor, 7), (modification, 6),
    (hand_written, 6), (after_write, 5), (ordered, 4), (unprivileged, 4),
    (stored, 2), (one_table, 8), (two_tables, 10), (nested_joins, 10),
    (self_joins, 14),
]


def random_case(rng: Random, world: World) -> Case:
    kind = rng.choices([k for k, _ in KINDS], [w for _, w in KINDS])[0]
    if world.intransitive and kind not in (one_table, self_joins):
        kind = two_tables
    elif world.coalescing and rng.random() < 0.5:
        kind = nested_joins
    case = kind(QueryBuilder(rng, world))
    case.required = settings.required(rng, world)
    case.settings = case.required + settings.optional(rng, world)
    return case
