"""Random star schemas, large enough for auto to filter, with data that misleads estimates.

A seed gives the same rows and the same statistics every time, and so the same plans.
"""

from dataclasses import dataclass, field
from random import Random
from typing import Iterator

DAYS = 1000
TENANTS = 40

PREAMBLE = [
    # VACUUM marks a page all-visible only once its rows' commit is on disk.
    "SET synchronous_commit = on",
    # A scan under a LIMIT would start where the last one stopped.
    "SET synchronize_seqscans = off",
    "CREATE FUNCTION uniform(n int4, salt int4) RETURNS float8 IMMUTABLE LANGUAGE sql "
    "RETURN (hashint4extended(n, salt) & 1073741823) / 1073741824::float8",
]


@dataclass
class Table:
    name: str
    rows: int
    # How many values, from 0 up, each column has that queries restrict.
    attributes: dict[str, int]
    # By column, the table whose "id" it holds.
    references: dict[str, "Table"] = field(default_factory=dict)
    # Those of the attributes that a ccf index has.
    indexed: list[str] = field(default_factory=list)


@dataclass
class Star:
    dimensions: list[Table] = field(default_factory=list)
    facts: list[Table] = field(default_factory=list)
    key_type: str = "int4"


def draw(rng: Random, values: int, skew: int = 1) -> str:
    """Return an expression of the row's number n; under skew, low values are common."""
    return f"floor({values} * uniform(n, {rng.randrange(10 ** 6)}) ^ {skew})::int4"


def tenant_of(number: str) -> str:
    """One tenant has a fifth of the rows."""
    return f"CASE WHEN {number} % 5 = 3 THEN 0 ELSE {number} / 5 % {TENANTS} END"


def create_table(name: str, columns: dict[str, str], partitioning: str = "") -> str:
    definitions = ", ".join(f"{column} {sql_type}" for column, sql_type in columns.items())
    return f"CREATE TABLE {name} ({definitions}, whole bool, pad text) " + (
        f"PARTITION BY {partitioning}" if partitioning else "WITH (autovacuum_enabled = off)")


def analyze(table: Table) -> Iterator[str]:
    # One column's target makes the sample the whole table, so that chance has no part in it.
    # The other columns keep statistics of the default size.
    yield f"ALTER TABLE {table.name} ALTER whole SET STATISTICS 1000"
    yield f"VACUUM ANALYZE {table.name}"


def ccf_index(rng: Random, table: Table, key: str, most: int) -> str:
    attributes = rng.sample(list(table.attributes), rng.randint(most // 2, most))
    table.indexed += attributes
    return f"CREATE INDEX ON {table.name} USING ccf ({', '.join([key] + attributes)})"


def create_dimension(rng: Random, star: Star, rows: int) -> Iterator[str]:
    table = Table(f"d{len(star.dimensions)}", rows,
                  {"region": 5, "nation": 25, "tag": 200, "shop": 50, "tenant": TENANTS})
    values = {
        "id": "n", "code": "n",
        # A nation lies in one region, so most pairs of them have no row.
        "region": "n % 5", "nation": "n % 25",
        "tag": draw(rng, 200, rng.choice([1, 3])),
        # Neighbours share a shop, and under skew the first shops have the busy keys.
        "shop": f"n * 50 / {rows}",
        "tenant": tenant_of("n"),
    }
    if star.dimensions:
        table.references["parent"] = star.dimensions[-1]
        values["parent"] = draw(rng, star.dimensions[-1].rows)
    star.dimensions.append(table)

    yield create_table(table.name, {
        c: star.key_type if c in ("id", "parent") else "int4" for c in values})
    yield (f"INSERT INTO {table.name} SELECT {', '.join(values.values())}, true, "
           f"repeat('x', {rng.choice([0, 80])}) FROM generate_series(0, {rows - 1}) n")
    yield f"ALTER TABLE {table.name} ADD PRIMARY KEY (id)"
    for column in ["code", "shop", "tenant, id", *table.references]:
        if rng.random() < (0.8 if column == "code" else 0.5):
            yield f"CREATE INDEX ON {table.name} ({column})"
    yield ccf_index(rng, table, "id", 5)
    yield from analyze(table)


def foreign_key(rng: Random, fact_rows: int, keys: int) -> str:
    return rng.choice([
        draw(rng, keys),
        draw(rng, keys, 3),
        # In the table's order.
        f"(n::int8 * {keys} / {fact_rows})::int4",
        # One key in twenty is busy, and its rows lie all over the table.
        f"CASE WHEN n % 5 < 3 THEN 20 * {draw(rng, keys // 20)} ELSE {draw(rng, keys)} END",
    ])


def partitions(rng: Random, key: str) -> tuple[str, list[str]]:
    dice = rng.random()
    if dice < 0.55:
        return "", []
    if dice < 0.7:
        return f"HASH ({key})", [f"WITH (MODULUS 4, REMAINDER {n})" for n in range(4)]
    # The last is small, as one that is being loaded.
    edges = [*range(0, DAYS - 20, rng.choice([125, 500, DAYS])), DAYS - 20, DAYS]
    return "RANGE (day)", [f"FROM ({low}) TO ({high})" for low, high in zip(edges, edges[1:])]


def create_fact(rng: Random, star: Star, rows: int) -> Iterator[str]:
    table = Table(f"f{len(star.facts)}", rows, {"day": DAYS, "kind": 30, "tenant": TENANTS},
                  {f"{d.name}_id": d for d in star.dimensions})
    star.facts.append(table)
    keys = {column: foreign_key(rng, rows, d.rows) for column, d in table.references.items()}
    owner = list(keys)[-1]
    if rng.random() < 0.3:
        # In the last days, few keys have come up yet.
        keys[owner] = f"CASE WHEN n >= {rows * 49 // 50} THEN n % 3 ELSE {keys[owner]} END"
    values = {"id": "n", "day": f"n * {DAYS} / {rows}", "kind": draw(rng, 30, 4),
              "amount": draw(rng, 100), "tenant": tenant_of(owner), **{c: c for c in keys}}

    partitioning, bounds = partitions(rng, owner)
    yield create_table(table.name, {c: star.key_type if c in keys else "int4" for c in values},
                       partitioning)
    leaves = [f"{table.name}_{n}" for n in range(len(bounds))]
    for leaf, bound in zip(leaves, bounds):
        yield (f"CREATE TABLE {leaf} PARTITION OF {table.name} FOR VALUES {bound} "
               "WITH (autovacuum_enabled = off)")
    yield (f"INSERT INTO {table.name} SELECT {', '.join(values.values())}, true, "
           f"repeat('x', {rng.choice([0, 0, 120])}) FROM (SELECT n, "
           + ", ".join(f"{sql} AS {column}" for column, sql in keys.items())
           + f" FROM generate_series(0, {rows - 1}) n) keys")

    btree_share = rng.choice([0, 0.7, 1])
    indexed = leaves[:-1] if leaves and rng.random() < 0.4 else [table.name]
    for columns in [*keys, "day", f"tenant, {owner}"]:
        if rng.random() < btree_share * (1 if columns in keys else 0.5):
            yield from (f"CREATE INDEX ON {name} ({columns})" for name in indexed)
    for key in keys:
        if rng.random() < 0.5:
            yield ccf_index(rng, table, key, 2)
    yield from analyze(table)


def churn(rng: Random, table: Table) -> Iterator[str]:
    """Leave dead rows, and entries that no compaction has seen."""
    column = rng.choice(list(table.attributes))
    yield (f"UPDATE {table.name} SET {column} = ({column} + 1) % {table.attributes[column]} "
           f"WHERE hashtext(id::text) % {rng.choice([15, 200])} = 0")
    # A scan prunes the pages, which the first query to read them would otherwise do.
    yield f"SELECT count(pad) FROM {table.name}"


def create_star(rng: Random, star: Star) -> Iterator[str]:
    """Fill in an empty star, and yield the statements that create it."""
    yield from PREAMBLE
    star.key_type = rng.choice(["int4", "int4", "int8", "text"])
    for sizes in ([100, 500], [2500, 5000], [20000, 40000]):
        yield from create_dimension(rng, star, rng.choice(sizes))
    for sizes in ([100000, 150000], [40000, 60000]):
        yield from create_fact(rng, star, rng.choice(sizes))
    for table in star.dimensions + star.facts:
        if rng.random() < 0.15:
            yield from churn(rng, table)
