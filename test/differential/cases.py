"""Cases: short transactions around a random query, with planner settings."""

import json
from dataclasses import dataclass, field
from random import Random
from typing import Callable

import settings
import writes
from datatypes import INTEGER_BITS, quote
from model import Column, Index, World
from predicates import Scope, equijoin, key_pair, key_range, restriction
from queries import QueryBuilder


@dataclass
class Step:
    """A statement.  Rows of steps with the same label are compared as one."""

    sql: str
    label: str = ""
    # What the reference run executes instead.
    reference: str = ""


@dataclass
class Case:
    """Steps to run in a transaction that is then rolled back."""

    steps: list[Step]
    # What EXPLAIN ANALYZE is asked about, after the steps' preparations.
    explain: list[str]
    writes: bool = False
    settings: list[str] = field(default_factory=list)
    # Those of the settings that no run can do without.
    required: list[str] = field(default_factory=list)


def single(sql: str, *before: str, changes: bool = False) -> Case:
    return Case([Step(s) for s in before] + [Step(sql, "rows")],
                [*before, sql], changes)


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


def modification(builder: QueryBuilder) -> Case:
    """A joined UPDATE, DELETE, MERGE or row lock."""
    rng = builder.rng
    table = rng.choice(builder.world.tables)
    kind = rng.choice(["update", "update", "delete", "merge", "lock", "cte"])
    # postgres_fdw finds a row again by its ctid, which children can share.
    remote = (table.mirror and table.leaves == [table.name] and kind != "merge"
              and rng.random() < 0.5)
    target = builder.scan(table, table.mirror if remote else "")
    # A mirror could wait for this statement's locks, or see its remote writes.
    builder.mirrors = not remote and kind != "lock"
    source = (builder.leaf() if kind == "lock" else
              builder.tree(rng.randint(1, 2), Scope()))
    link = equijoin(rng, target.columns, source.columns)
    where = builder.where(source, Scope(), link)
    assignment = writes.assignment(rng, table)
    rid = target.ids[0]
    if kind == "merge":
        # DO NOTHING, unlike UPDATE, lets two source rows match one target.
        merge = (f"MERGE INTO {target.sql} USING {source.sql} ON {link} "
                 f"AND {builder.clause(target, Scope())} "
                 "WHEN MATCHED THEN DO NOTHING WHEN NOT MATCHED THEN "
                 f"INSERT (rid, pad) VALUES (0, hashtext({source.identity()}))")
        check = f"SELECT pad FROM {table.name} WHERE rid = 0"
        return Case([Step(merge), Step(check, "rows")], [merge], True)

    if remote and kind in ("update", "cte"):
        # A rescan finds the remote rows that were updated, and updates them again.
        return single(f"WITH changed AS (UPDATE {target.sql} SET pad = 0 "
                      f"FROM {source.sql}{where} RETURNING {rid}) "
                      "SELECT DISTINCT rid FROM changed", changes=True)

    update = (f"UPDATE {target.sql} SET {assignment} FROM {source.sql}{where} "
              f"RETURNING {rid}")
    if kind == "cte":
        sql = (f"WITH changed AS ({update}) SELECT rid::text FROM changed "
               f"UNION ALL {builder.select(Scope(), summary=False)}")
    elif kind == "delete":
        sql = (f"DELETE FROM {target.sql} USING {source.sql}{where} "
               f"RETURNING {rid}")
    elif kind == "lock":
        sql = (f"SELECT {rid}, {source.ids[0]} FROM {target.sql}, "
               f"{source.sql}{where} FOR {rng.choice(['UPDATE', 'SHARE'])}")
    else:
        sql = update
    return single(sql, changes=True)


def json_predicates(rng: Random, index: Index) -> tuple[str, list[str]]:
    """Return the same random predicates as jsonb and as SQL clauses."""
    members: dict[str, object] = {}
    clauses = ["true"]
    count = min(rng.randrange(3), len(index.attributes))
    for column in rng.sample(index.attributes, count):
        texts = [column.family.spell(rng, column.ordinal(rng), column.type)
                 for _ in range(2)]
        first, second = [f"{quote(text)}::{column.type}" for text in texts]
        operator = rng.choice(["=", "<>"] + ["<", "<=", ">", ">="]
                              * column.family.ordered)
        members[column.sql], clause = rng.choice([
            (None, "{0} IS NULL"),
            (texts[0], "{0} = {1}"),
            (texts, "({0} = {1} OR {0} = {2})"),
            ({operator: texts[0]}, "{0} " + operator + " {1}"),
            ({operator: texts[0]}, "{0} " + operator + " {1}"),
        ])
        clauses.append(clause.format(column.sql, first, second))
    return quote(json.dumps(members)) + "::jsonb", clauses


def probes_alike(a: Column, b: Column) -> bool:
    """Can ccf_contains look up the one column in an index on the other?"""
    return a.family is b.family and a.collation == b.collation and (
        a.type == b.type or {a.type, b.type} <= INTEGER_BITS.keys())


def hand_written(builder: QueryBuilder) -> Case:
    """ccf_contains beside the exact test, which it must never contradict."""
    rng = builder.rng
    target = builder.leaf()
    choices = [(index, column) for table in builder.world.tables
               for index in table.indexes for column in target.columns
               if index.simple and len(index.keys) == 1
               and probes_alike(column, index.keys[0])]
    if not choices:
        return plain(builder)
    index, column = rng.choice(choices)
    preds, clauses = json_predicates(rng, index)
    name = f"'{index.name}'::regclass"
    rows = f"FROM ONLY {index.table} WHERE {' AND '.join(clauses)}"
    key = index.keys[0].sql
    arguments = rng.choice([
        f"{name}, {column.sql}, {preds}",
        f"{name}, {column.sql}, {preds}",
        f"{name}, {column.sql}",
        f"(SELECT ccf_filter({name}, {preds})), {column.sql}",
        f"(SELECT ccf_export({name})), {column.sql}, {preds}",
        f"(SELECT ccf_agg({key}) {rows}), {column.sql}",
    ])
    # IS TRUE hides the exact test from the planner.
    query = (f"SELECT {target.ids[0]} FROM {target.sql} "
             f"WHERE ({column.sql} IN (SELECT {key} {rows})) IS TRUE")
    case = single(f"{query} AND ccf_contains({arguments})")
    case.steps[0].reference = query
    return case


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
