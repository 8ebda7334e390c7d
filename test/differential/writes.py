"""Random rows, and the statements that insert, update and delete them."""

from random import Random
from typing import Iterator

from datatypes import quote
from environment import CHANGE_PREFERENCE
from model import Column, Table, World
from predicates import restriction
from scope import Scope


def key_ordinal(rng: Random, table: Table) -> int:
    distinct = table.columns[0].distinct
    if table.skewed and rng.random() < 0.15:
        return rng.choice([0, 1, distinct // 2])
    return rng.randrange(distinct)


def row(rng: Random, world: World, table: Table, key: int, fresh: bool) -> str:
    """Return a row; a fresh one may hold values that the load did not."""
    keys = table.columns[0].distinct
    values = [str(world.next_serial())]
    # A row without a key is unlike its neighbors, and may be the only reason
    # to read its page.
    keyless = rng.random() < table.null_share
    for column in table.columns:
        if column.origin == "k":
            ordinal = key
        elif column.origin in ("j", "a") and not keyless and rng.random() < 0.95:
            # Following the key, so that predicates select runs of pages and
            # composite keys find partners.
            ordinal = key * column.distinct // keys
        elif fresh:
            ordinal = column.ordinal(rng)
        else:
            ordinal = rng.randrange(column.distinct)
        text = column.family.spell(rng, ordinal, column.type)
        if column.family.outliers and rng.random() < 0.05:
            text = rng.choice(column.family.outliers[column.type])
        if keyless if column.origin == "k" else rng.random() < table.null_share:
            values.append("NULL")
        elif quote(text).startswith("'"):
            values.append(quote(text))
        else:
            values.append(f"{quote(text)}::{column.type}")
    return f"({', '.join(values)})"


def insert(table: Table, target: str, rows: list[str]) -> str:
    names = ", ".join(["rid"] + [column.sql for column in table.columns])
    return (f"INSERT INTO {target} ({names}) VALUES\n  " + ",\n  ".join(rows)
            + " ON CONFLICT DO NOTHING" * table.unique_key)


def insert_targets(table: Table) -> list[str]:
    return [table.name] if table.partitioning else table.leaves


def load(rng: Random, world: World, table: Table) -> Iterator[str]:
    """Fill an empty table."""
    targets = insert_targets(table)
    for target in targets:
        keys = [key_ordinal(rng, table)
                for _ in range(table.rows // len(targets))]
        if world.large:
            keys = [rng.randrange(table.columns[0].distinct) for _ in keys]
        if world.sorted:
            # Runs of keys that this table lacks and the others have.
            keys = [key for key in keys
                    if key // 25 % 4 != world.tables.index(table) % 4]
        if table.clustered:
            keys.sort()
        yield insert(table, target,
                     [row(rng, world, table, key, False) for key in keys])


def some_rows(rng: Random, world: World, table: Table) -> str:
    """Return a condition that holds for a minority of the rows."""
    dice = rng.random()
    if dice < 0.5:
        return f"rid % {rng.choice([7, 20, 50])} = {rng.randrange(7)}"
    if dice < 0.7:
        # The last rows, so that VACUUM can truncate the table.
        return (f"rid IN (SELECT rid FROM {table.name} ORDER BY rid DESC "
                f"LIMIT {table.rows // rng.choice([3, 10])})")
    if dice < 0.85:
        first = rng.randrange(world.serial)
        return f"rid BETWEEN {first} AND {first + table.rows // 3}"
    return f"rid % 3 = 0 AND {restriction(rng, table.columns, Scope())}"


def assignment(rng: Random, table: Table) -> str:
    """Return a SET clause that cannot violate a constraint."""
    columns: list[Column] = table.columns[table.unique_key:]
    if rng.random() < 0.15:
        return "pad = 1"
    column = rng.choice([columns[0], rng.choice(columns)])
    value = "NULL" if rng.random() < 0.1 else column.constant(rng)
    return f"{column.sql} = {value}"


def random_write(rng: Random, world: World, table: Table) -> str:
    """Return an INSERT, UPDATE or DELETE whose effect no plan can change."""
    dice = rng.random()
    if dice < 0.45:
        count = rng.choice([1, 3, 10, 1 + table.rows // 4])
        rows = [row(rng, world, table, table.columns[0].ordinal(rng), True)
                for _ in range(count)]
        return insert(table, rng.choice(insert_targets(table)), rows)
    where = some_rows(rng, world, table)
    if dice < 0.8:
        # Thousands of rows with one key would make joins explode.
        where += " AND rid % 29 = 0" * world.large
        return (f"UPDATE {table.name} SET {assignment(rng, table)} "
                f"WHERE {where}")
    return f"DELETE FROM {table.name} WHERE {where}"


def passing_write(rng: Random, world: World) -> str:
    """Return a write that will be rolled back, at times of what a function reads."""
    write = random_write(rng, world, rng.choice(world.tables))
    return f"{write}; {CHANGE_PREFERENCE}" if rng.random() < 0.3 else write
