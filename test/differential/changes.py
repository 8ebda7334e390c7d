"""What is committed between queries: writes, maintenance and changes of schema."""

from dataclasses import replace
from random import Random
from typing import Iterator

import writes
from indexes import create_index, for_each_index, index_options
from model import World
from schema import set_time_zone


def change(rng: Random, world: World) -> Iterator[str]:
    """Yield one committed write, piece of maintenance or change of schema."""
    table = rng.choice(world.tables)
    leaf = rng.choice(table.leaves)
    index = rng.choice(table.indexes) if table.indexes else None
    dice = rng.random()
    if dice < 0.55:
        yield writes.random_write(rng, world, table)
    elif dice < 0.7:
        yield f"VACUUM {rng.choice(['', 'ANALYZE ', 'FREEZE '])}{table.name}"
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
        yield from create_index(rng, world, table)
    else:
        yield set_time_zone(rng, table.columns)
