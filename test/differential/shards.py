"""Foreign tables that lead back to the tables of the same database.

A table's mirror reads its committed rows through postgres_fdw, so it needs no
writes of its own.
"""

from random import Random
from typing import Iterator

from datatypes import Family
from model import Table

# Empty if the server has no Unix socket, and then there are no mirrors.
SOCKET = "btrim(split_part(current_setting('unix_socket_directories'), ',', 1))"

SERVERS = {
    "differential_plain": "extensions 'ccf'",
    "differential_async": "extensions 'ccf', async_capable 'true', "
                          "fetch_size '20', options '-c ccf.pushdown=always'",
    "differential_estimating": "extensions 'ccf', use_remote_estimate 'true'",
    "differential_stock": "fetch_size '1000'",
}
SERVER_WEIGHTS = [8, 8, 1, 1]

# A family with one of these has keys that a filter can be sent for.
PORTABLE_TYPES = {"int8", "date", "uuid", "bytea", "varchar"}


def definitions() -> Iterator[str]:
    """Yield statements that point the servers at whichever server runs them."""
    yield "CREATE EXTENSION IF NOT EXISTS postgres_fdw"
    yield f"DROP SERVER IF EXISTS {', '.join(SERVERS)} CASCADE"
    for name, options in SERVERS.items():
        # An empty host would mean the default socket; NULL is a syntax error.
        yield f"""DO $do$ BEGIN EXECUTE format(
  $$CREATE SERVER {name} FOREIGN DATA WRAPPER postgres_fdw
    OPTIONS (host %L, port %L, dbname %L, {options})$$,
  nullif({SOCKET}, ''),
  current_setting('port'), current_database()); END $do$"""
        yield f"CREATE USER MAPPING FOR CURRENT_USER SERVER {name}"


def share(keys: Family) -> float:
    """Return the share of the worlds with such keys that get mirrors."""
    return 0.3 if PORTABLE_TYPES.intersection(keys.types) else 0.05


def column_list(rng: Random, table: Table) -> str:
    columns = [c.definition() for c in table.columns]
    columns += ["rid int4 NOT NULL", "pad int4"]
    rng.shuffle(columns)
    return ", ".join(columns)


def foreign_table(rng: Random, table: Table, original: str) -> str:
    server = rng.choices(list(SERVERS), SERVER_WEIGHTS)[0]
    return (f"CREATE FOREIGN TABLE {original}_far ({column_list(rng, table)}) "
            f"SERVER {server} OPTIONS (table_name '{original}')")


def create_mirror(rng: Random, table: Table) -> Iterator[str]:
    """Make a foreign table, or a partitioned one with foreign partitions."""
    table.mirror = f"{table.name}_far"
    if not table.partitioning or rng.random() < 0.2:
        yield foreign_table(rng, table, table.name)
    else:
        yield (f"CREATE TABLE {table.mirror} ({column_list(rng, table)}) "
               f"PARTITION BY {table.partitioning}")
        for child, bound in table.bounds.items():
            if rng.random() < 0.75:
                yield foreign_table(rng, table, child)
            else:
                yield (f"CREATE TABLE {child}_far (LIKE {child} INCLUDING INDEXES) "
                       "WITH (autovacuum_enabled = off)")
                yield f"INSERT INTO {child}_far TABLE {child}"
            yield f"ALTER TABLE {table.mirror} ATTACH PARTITION {child}_far {bound}"
    if rng.random() < 0.8:
        yield f"ANALYZE {table.mirror}"
