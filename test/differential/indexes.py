"""Random ccf indexes."""

from dataclasses import replace
from random import Random
from typing import Iterator

from environment import INDEX_FUNCTIONS
from model import Column, Index, Table, World
from predicates import restriction
from scope import Scope

INDEX_OPTIONS: dict[str, list[object]] = {
    "variant": ["chained", "mixed", "mixed", "bloom", "bloom", "plain"],
    "key_bits": [7, 8, 9, 11, 13, 16],
    "attr_bits": [4, 4, 5, 7, 12, 16],
    "bucket_size": [4, 6, 8],
    "max_dupes": [1, 2, 3, 4],
    "max_chain": [1, 2, 5],
    "bloom_bits": [8, 16, 24],
    "bloom_hashes": [1, 2, 3],
}


def index_options(rng: Random) -> list[str]:
    return [f"{name} = {rng.choice(values)}"
            for name, values in INDEX_OPTIONS.items()
            if rng.random() < (0.5 if name == "variant" else 0.25)]


def call(rng: Random, world: World) -> str:
    """Return @, or at times a user-defined function of it."""
    if rng.random() < (0.3 if world.functional else 0.005):
        return f"{rng.choice(INDEX_FUNCTIONS)}(@)"
    return "@"


def index_element(rng: Random, world: World, column: Column) -> str:
    """Return @ for the column, an expression of it, or it in another collation."""
    family = column.family
    dice = rng.random()
    if rng.random() < (0.6 if world.coalescing else 0.02):
        return f"coalesce(@, {column.constant(rng)})"
    if dice < (0.4 if family.long else 0.1) and family.expressions:
        return rng.choice(family.expressions).format("@")
    if dice > 0.88 and family.collations:
        return f"(@ COLLATE {rng.choice(family.collations)})"
    return call(rng, world)


def column_options(rng: Random, column: Column) -> str:
    options = []
    if rng.random() < 0.35:
        encodings = ["auto", "hash", "dictionary"]
        if column.family.ordered:
            encodings += ["bins", "dyadic"]
        options.append(f"encoding = {rng.choice(encodings)}")
    if rng.random() < 0.2:
        options.append(f"bits = {rng.choice([4, 4, 6, 8, 16])}")
    return f" ccf_ops ({', '.join(options)})" if options else ""


def create_index(rng: Random, world: World, table: Table) -> Iterator[str]:
    """Index the table, or only some of its partitions or children."""
    # Most joins are on k, so a table's first index usually is.
    names = rng.choices([["k"], ["j"], ["k", "j"], ["j", "k"]],
                        [4 if table.indexes else 40, 3, 2, 1])[0]
    if world.tenanted and rng.random() < (0.4 if table.indexes else 0.12):
        names = rng.sample(["tenant", "k"], 2)
    keys = [c for name in names for c in table.columns if c.sql == name]
    others = [c for c in table.columns if c not in keys]
    attributes = rng.sample(others, min(rng.choice([0, 1, 2, 3, 3, 4, 4]),
                                        len(others)))
    if world.tenanted and rng.random() < 0.6:
        attributes += [c for c in others if c.sql == "tenant" and c not in attributes]
    forms = {c.sql: index_element(rng, world, c) for c in keys + attributes}
    if not (table.indexes or world.coalescing) and rng.random() < 0.7:
        forms.update({c.sql: "@" for c in keys})
    elements = [form.replace("@", name) for name, form in forms.items()]
    forms = {name: form for name, form in forms.items() if form != "@"}
    for n, column in enumerate(attributes, len(keys)):
        elements[n] += column_options(rng, column)

    where = ""
    if rng.random() < (0.25 if world.functional else 0.12):
        columns = [replace(c, sql=call(rng, world).replace("@", "@." + c.sql))
                   for c in table.columns]
        predicate = restriction(rng, columns, Scope(immutable=True))
        table.index_predicates.append(predicate)
        where = " WHERE " + predicate.replace("@.", "")
    table.sensitive |= any(f"{name}(" in sql for name in INDEX_FUNCTIONS
                           for sql in elements + [where])

    targets = table.leaves
    if table.partitioning and rng.random() < 0.7:
        targets = [table.name]
        # It may adopt a partition's index, which can then not be dropped alone.
        table.indexes = [i for i in table.indexes if i.table == table.name
                         or i.keys + i.attributes != keys + attributes]
    elif len(targets) > 1 and rng.random() < 0.4:
        targets = rng.sample(targets, len(targets) - 1)
    allowed = world.tenanted and rng.random() < 0.9
    for target in targets:
        name = f"{target}_ccf{world.next_serial()}"
        options = ", ".join([f"key_columns = {len(keys)}"]
                            + ["filter_under_rls = on"] * allowed + index_options(rng))
        leaf = target in table.leaves
        table.indexes.append(Index(name, target, keys, attributes,
                                   leaf and not (forms or where), forms))
        concurrently = "CONCURRENTLY " * (leaf and rng.random() < 0.1)
        yield (f"CREATE INDEX {concurrently}{name} ON {target} USING ccf "
               f"({', '.join(elements)}) WITH ({options}){where}")


def for_each_index(function: str, leaf: str) -> str:
    """Return a call of the function on each ccf index of a relation."""
    return (f"SELECT {function}(c.oid::regclass) FROM pg_index i "
            "JOIN pg_class c ON c.oid = i.indexrelid "
            "JOIN pg_am a ON a.oid = c.relam "
            f"WHERE a.amname = 'ccf' AND i.indrelid = '{leaf}'::regclass")
