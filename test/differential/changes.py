"""What is committed between queries: writes, maintenance and changes of schema."""

from dataclasses import replace
from random import Random
from typing import Iterator

import environment
import tenants
import writes
from indexes import create_index, for_each_index, index_options
from model import Table, World
from schema import set_time_zone


def vacuum(rng: Random, table: Table) -> Iterator[str]:
    """Vacuum the table, often under other settings than its writers have."""
    options = ["VERBOSE false"] + [
        option for option in ("FREEZE", "INDEX_CLEANUP ON", "DISABLE_PAGE_SKIPPING")
        if rng.random() < 0.25]
    if rng.random() < 0.4:
        # ANALYZE evaluates the expressions of any index, so it stays at home.
        options += ["ANALYZE"] * (rng.random() < 0.5)
        yield f"VACUUM ({', '.join(options)}) {table.name}"
        return
    yield environment.AWAY
    if rng.random() < 0.1:
        yield "SET min_parallel_index_scan_size = 0"
    schema = "pg_temp" if table.temporary else "differential"
    yield f"VACUUM ({', '.join(options)}) {schema}.{table.name}"
    yield f"RESET min_parallel_index_scan_size; {environment.HOME}"


def change(rng: Random, world: World) -> Iterator[str]:
    """Yield one committed write, piece of maintenance or change of schema."""
    table = rng.choice(world.tables)
    leaf = rng.choice(table.leaves)
    index = rng.choice(table.indexes) if table.indexes else None
    dice = rng.random()
    if world.tenanted and rng.random() < 0.15:
        yield tenants.change_access(rng, world, table)
    elif dice < 0.55:
        yield writes.random_write(rng, world, table)
        if rng.random() < 0.2:
            yield from vacuum(rng, table)
    elif dice < 0.7:
        yield from vacuum(rng, table)
    elif dice < 0.8:
        yield for_each_index("ccf_compact", leaf)
    elif dice < 0.82:
        yield f"REINDEX TABLE {rng.choice(['', 'CONCURRENTLY '])}{leaf}"
    elif dice < 0.83:
        yield f"VACUUM FULL {leaf}"
    elif dice < 0.86:
        yield rng.choice(["TRUNCATE ", "DELETE FROM "]) + table.name
        yield f"VACUUM {table.name}"
        yield from writes.load(rng, world, table)
    elif dice < 0.9:
        yield from create_index(rng, world, table)
    elif dice < 0.91 and index:
        table.indexes.remove(index)
        yield f"DROP INDEX {index.name}"
    elif dice < 0.94 and index and index.table in table.leaves:
        options = index_options(rng) or ["key_bits = 10"]
        yield f"ALTER INDEX {index.name} SET ({', '.join(options)})"
    elif dice < 0.96:
        # Existing rows get the default without being rewritten.
        name = f"d{world.next_serial()}"
        column = replace(rng.choice(table.columns[2:]), sql=name, origin=name,
                         collation="")
        table.columns.append(column)
        addition = f"{column.definition()} DEFAULT {column.constant(rng)}"
        for target in filter(None, [table.name, table.mirror]):
            yield f"ALTER TABLE {target} ADD {addition}"
        if table.view:
            yield tenants.create_view(rng, world, table)
        yield from create_index(rng, world, table)
    else:
        yield set_time_zone(rng, table.columns)
