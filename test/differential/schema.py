"""Random schemas and their tables."""

from dataclasses import replace
from random import Random
from typing import Iterator

import datatypes
import pruning
import shards
import tenants
import writes
from indexes import create_index
from model import Column, Table, World


def create_relation(rng: Random, name: str, table: Table, persistence: str,
                    partitioning: str = "") -> Iterator[str]:
    """Create one relation, with column numbers of its own."""
    columns = [c.definition() for c in table.columns]
    columns += ["rid int4 NOT NULL", "pad int4", "dropped text"]
    rng.shuffle(columns)
    fillfactor = rng.choice([10, 10, 10, 20, 100])
    storage = (f"PARTITION BY {partitioning}" if partitioning else
               f"WITH (fillfactor = {fillfactor}, autovacuum_enabled = off)")
    if partitioning and persistence == "UNLOGGED ":
        persistence = ""
    yield f"CREATE {persistence}TABLE {name} ({', '.join(columns)}) {storage}"
    yield f"ALTER TABLE {name} DROP COLUMN dropped"
    for column in table.columns:
        if (column.type == "text" or column.family.long) and rng.random() < 0.6:
            yield f"ALTER TABLE {name} ALTER {column.sql} SET STORAGE EXTERNAL"
    if not partitioning:
        table.leaves.append(name)


def partition_scheme(rng: Random, world: World, table: Table,
                     by_key: bool) -> tuple[str, list[str]]:
    """Partition by key, which allows partitionwise joins, or by row."""
    if not by_key:
        middle = world.serial + table.rows // 2
        return "RANGE (rid)", [f"FOR VALUES FROM (0) TO ({middle})", "DEFAULT"]
    key = table.columns[not table.unique_key and rng.random() < 0.15]
    # PostgreSQL hashes the padding of these, and so prunes wrongly by itself.
    misplaced = key.collation == "caseless" and key.type.startswith(("char", "bpchar"))
    if misplaced or world.listed and key.family.ordered:
        values = ", ".join(key.constant(rng) for _ in range(min(key.distinct // 3, 70)))
        return f"LIST ({key.sql})", [f"FOR VALUES IN ({values})", "DEFAULT"]
    return f"HASH ({key.sql})", [f"FOR VALUES WITH (MODULUS 2, REMAINDER {n})"
                                 for n in range(2)]


def create_partitioned(rng: Random, world: World, name: str, table: Table,
                       persistence: str, by_key: bool) -> Iterator[str]:
    partitioning, bounds = partition_scheme(rng, world, table, by_key)
    children = {f"{name}_{n}": bound for n, bound in enumerate(bounds)}
    if name == table.name:
        table.partitioning, table.bounds = partitioning, children
    yield from create_relation(rng, name, table, persistence, partitioning)
    for child, bound in children.items():
        if by_key and not table.unique_key and rng.random() < 0.15:
            yield from create_partitioned(rng, world, child, table,
                                          persistence, False)
        else:
            yield from create_relation(rng, child, table, persistence)
        yield f"ALTER TABLE {name} ATTACH PARTITION {child} {bound}"


def create_sliced(rng: Random, name: str, table: Table, persistence: str,
                  columns: list[str]) -> Iterator[str]:
    """Partition by the first of the columns, and some partitions by the next."""
    partitioning, bounds = pruning.scheme(rng, table.column(columns[0]))
    table.partitioning = table.partitioning or partitioning
    yield from create_relation(rng, name, table, persistence, partitioning)
    for n, bound in enumerate(bounds):
        child = f"{name}_{n}"
        if columns[1:] and rng.random() < 0.15:
            yield from create_sliced(rng, child, table, persistence, columns[1:])
        else:
            yield from create_relation(rng, child, table, persistence)
        yield f"ALTER TABLE {name} ATTACH PARTITION {child} {bound}"


def create_table(rng: Random, world: World, template: list[Column],
                 partition_share: float) -> Iterator[str]:
    columns = []
    for column in template:
        family = column.family
        if rng.random() < (0.9 if world.mixed else 0.3):
            column = replace(column, type=rng.choice(family.types))
        if family.collations and rng.random() < 0.6:
            column = replace(column, collation=family.collations[0])
        columns.append(column)
    ordered = columns[0].family.ordered and not world.intransitive
    sizes = [4000, 7000] if world.large else [6] + [30, 70, 100, 120, 180] * 3
    if world.sorted and not world.large:
        sizes = [100, 200, 300]
    elif world.tenanted:
        sizes = [50, 90, 130, 180]
    # One table at least, for the queries that prune.
    sliced = world.tenanted and (not world.tables or rng.random() < 0.15)
    table = Table(f"t{len(world.tables)}", columns, rng.choice(sizes),
                  unique_key=ordered and not sliced and rng.random() < 0.2,
                  clustered=world.sorted or rng.random() < 0.6,
                  skewed=rng.random() < 0.3,
                  null_share=rng.choice([0] * (8 if world.coalescing else 1)
                                        + [0.03, 0.1, 0.25]))
    world.tables.append(table)

    persistence = rng.choices(["", "UNLOGGED ", "TEMP "], [10, 1, 1])[0]
    table.temporary = persistence == "TEMP "
    if sliced:
        yield from create_sliced(rng, table.name, table, persistence,
                                 rng.choice([["day", "tenant"]] * 2 + [["tenant", "day"]]))
    elif rng.random() < partition_share:
        by_key = not world.intransitive and (table.unique_key or rng.random() < 0.7)
        yield from create_partitioned(rng, world, table.name, table,
                                      persistence, by_key)
    else:
        yield from create_relation(rng, table.name, table, persistence)
        for n in range(rng.choices([0, 1, 2], [12, 1, 1])[0]):
            child = f"{table.name}_{n}"
            yield from create_relation(rng, child, table, persistence)
            yield f"ALTER TABLE {child} INHERIT {table.name}"
    if table.unique_key:
        yield f"CREATE UNIQUE INDEX ON {table.name} (k)"
        table.searchable = True
    yield from fill_and_index(rng, world, table)


def fill_and_index(rng: Random, world: World, table: Table) -> Iterator[str]:
    early = rng.random() < 0.15
    if early:
        yield from create_index(rng, world, table)
    yield from writes.load(rng, world, table)
    for _ in range(rng.choice([0] + [1, 1, 2, 2, 3] * 4) - early):
        yield from create_index(rng, world, table)

    sortable = [c.sql for c in table.columns
                if c.family.ordered and c.family.transitive]
    sortable.append("rid")
    short = [c.sql for c in table.columns
             if c.sql in sortable and not c.family.long] + ["rid"]
    for _ in range(rng.choice([0, 0, 1, 2])):
        names = [rng.choice([sortable[0], rng.choice(sortable)])]
        # Two long strings would not fit in a B-tree's row.
        names += rng.sample(short, rng.randrange(2))
        yield f"CREATE INDEX ON {table.name} ({', '.join(names)})"
        table.searchable |= names[0] == "k"
    if world.tenanted and "k" in sortable and rng.random() < 0.6:
        yield f"CREATE INDEX ON {table.name} ({rng.choice(['k', 'k', 'tenant, k'])})"
        table.searchable = True
    if not world.tenanted and rng.random() < 0.15:
        yield f"ALTER TABLE {table.name} ENABLE ROW LEVEL SECURITY"
        yield f"CREATE POLICY some_rows ON {table.name} USING (rid % 3 > 0)"
    if rng.random() < 0.85:
        yield f"{rng.choice(['', 'VACUUM '])}ANALYZE {table.name}"


def set_time_zone(rng: Random, columns: list[Column]) -> str:
    zones = [zone for column in columns for zone in column.family.zones]
    if not zones or rng.random() < 0.2:
        zones = datatypes.TIME_ZONES
    return f"SET TimeZone = '{rng.choice(zones)}'"


def create_world(rng: Random, world: World,
                 features: datatypes.Features) -> Iterator[str]:
    """Fill in an empty world, and yield the statements that create it."""
    world.version = features.version
    world.large = rng.random() < 0.04 and not world.tenanted
    world.sorted = rng.random() < 0.25
    world.intransitive = (not (world.large or world.sorted or world.tenanted)
                          and rng.random() < 0.07)
    world.mixed = world.intransitive or rng.random() < 0.3
    world.listed = not world.large and rng.random() < 0.4
    world.coalescing = not world.sorted and rng.random() < 0.16
    world.functional = not world.large and rng.random() < 0.2
    world.jit = rng.random() < 0.12 and features.jit
    keys = (5000 if world.large else
            200 if world.sorted else rng.choice([30] * (not world.tenanted) + [80, 80, 200]))
    key_family = (datatypes.consecutive(rng) if world.sorted else
                  datatypes.awkward_moments(rng) if world.intransitive else
                  datatypes.random_family(rng, features, keys))
    template = []
    for name in "kjabc":
        family = key_family
        if name != "k" and rng.random() < (0.4 if name == "j" else 0.9):
            family = datatypes.random_family(rng, features, keys * (name == "j"))
        if name == "c" and rng.random() < 0.3:
            family = datatypes.booleans()
        distinct = keys if name in "kj" else rng.choice([3, 3, 6, 6, 14, 40, keys])
        template.append(Column(name, family, rng.choice(family.types),
                               distinct, name))
    if world.tenanted:
        template += tenants.columns(rng)

    yield set_time_zone(rng, template)
    # Ordinary roles have no user mapping.
    world.sharded = (rng.random() < shards.share(key_family) and features.loopback
                     and not world.tenanted)
    partition_share = rng.choice([0.3, 0.8] if world.sharded else [0, 0, 0.2, 0.8])
    if world.tenanted:
        partition_share /= 3
    for _ in range(2 if world.large else rng.randint(3, 5)):
        yield from create_table(rng, world, template, partition_share)
    for table in world.tables:
        if world.sharded and not table.temporary:
            yield from shards.create_mirror(rng, table)
    if world.tenanted:
        yield from tenants.protect(rng, world)
