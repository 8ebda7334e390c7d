"""Cases that call ccf_contains by hand."""

import json
from random import Random

from datatypes import INTEGER_BITS, quote
from model import Column, Index
from queries import QueryBuilder
from statements import statement
from steps import Case, single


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
        return single(statement(builder))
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
