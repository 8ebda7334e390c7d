"""Random queries on a star schema, in the shapes where a filter can cost more than it saves.

None writes, so that both sides of a comparison meet the same pages.
"""

from dataclasses import dataclass
from random import Random
from typing import Callable

from settings import PARALLEL, SERIAL
from work_schema import TENANTS, Star, Table

# The probability of each group of settings.
SETTINGS: list[tuple[float, list[str]]] = [
    (0.3, ["work_mem = '64MB'"]),
    (0.3, ["random_page_cost = 1.1"]),
    (0.08, ["enable_hashjoin = off"]),
    # Stock then takes look-ups that are many, which ccf may replace by a scan.
    (0.15, ["cpu_tuple_cost = 0.2", "enable_mergejoin = off"]),
    (0.15, ["enable_partitionwise_join = on"]),
    # The leader runs these plans alone: how workers share out rows is a matter of chance.
    (0.1, PARALLEL + ["max_parallel_workers = 0"]),
]


@dataclass
class Query:
    shape: str
    sql: str
    settings: list[str]


def comparison(rng: Random, column: str, values: int) -> str:
    value = rng.choice([0, rng.randrange(values), rng.randrange(values)])
    some = ", ".join(str(rng.randrange(values)) for _ in range(rng.choice([2, 3, 12])))
    return rng.choice([f"{column} = {value}"] * 4 + [
        f"{column} IN ({some})",
        f"{column} BETWEEN {value} AND {value + values // 10}",
        f"{column} < {rng.randrange(values) + 1}",
    ])


def restriction(rng: Random, table: Table, alias: str) -> str:
    """Mostly on columns that an index has."""
    columns = {rng.choice(table.indexed * 3 + list(table.attributes))
               for _ in range(rng.choice([1, 1, 2]))}
    return " AND ".join(comparison(rng, f"{alias}.{column}", table.attributes[column])
                        for column in sorted(columns))


class Pair:
    """A fact table f and one of its dimensions d, with a condition on d and at times on f."""

    def __init__(self, rng: Random, star: Star) -> None:
        self.rng, self.star = rng, star
        self.fact = rng.choice(star.facts)
        self.key, self.dimension = rng.choice(list(self.fact.references.items()))
        self.f, self.d = f"{self.fact.name} f", f"{self.dimension.name} d"
        self.link = f"d.id = f.{self.key}"
        self.join = f"{self.f} JOIN {self.d} ON {self.link}"
        self.on_d = restriction(rng, self.dimension, "d")
        self.on_f = restriction(rng, self.fact, "f") if rng.random() < 0.3 else "true"
        self.where = f"WHERE {self.on_d} AND {self.on_f}"


def star_join(p: Pair) -> str:
    joins = "".join(
        f" JOIN {d.name} ON {d.name}.id = f.{key}"
        + f" AND {restriction(p.rng, d, d.name)}" * (p.rng.random() < 0.6)
        for key, d in p.fact.references.items() if key != p.key and p.rng.random() < 0.5)
    return f"SELECT d.region, count(*), sum(amount) FROM {p.join}{joins} {p.where} GROUP BY 1"


def snowflake(p: Pair) -> str:
    key, child = p.rng.choice([item for item in p.fact.references.items() if item[1].references])
    parent = child.references["parent"]
    return (f"SELECT count(*), sum(amount) FROM {p.f} JOIN {child.name} c ON c.id = f.{key} "
            f"JOIN {parent.name} d ON d.id = c.parent "
            f"WHERE {restriction(p.rng, parent, 'd')} AND {p.on_f}")


def rare_facts(p: Pair) -> str:
    """The keys that have a rare value are mostly the busy ones."""
    return (f"SELECT count(*), sum(d.tag) FROM {p.join} "
            f"WHERE f.kind = {p.rng.randrange(10, 30)} AND {p.on_f}")


def two_facts(p: Pair) -> str:
    other = next(fact for fact in p.star.facts if fact is not p.fact)
    # On a key with fewer values, the join would have too many rows.
    key = list(other.references)[-1]
    return (f"SELECT count(*), sum(f.amount) FROM {p.f} JOIN {other.name} g USING ({key}) "
            f"WHERE g.kind = {p.rng.randrange(10, 30)} AND {restriction(p.rng, p.fact, 'f')}")


def tenant(p: Pair) -> str:
    """The condition on one table implies that on the other."""
    key, owner = list(p.fact.references.items())[-1]
    number = p.rng.choice([0, p.rng.randrange(TENANTS)])
    return (f"SELECT count(*), sum(d.tag) FROM {p.f} JOIN {owner.name} d ON d.id = f.{key} "
            f"WHERE d.tenant = {number} AND f.tenant = {p.rng.choice([number, 'd.tenant'])}")


def contradiction(p: Pair) -> str:
    """Each half of the condition is common, but mostly no row meets both."""
    return (f"SELECT sum(amount) FROM {p.join} "
            f"WHERE d.region = {p.rng.randrange(5)} AND d.nation = {p.rng.randrange(25)}")


def look_up(p: Pair) -> str:
    code = p.rng.randrange(p.dimension.rows)
    condition = p.rng.choice([f"d.region = {code % 5}", f"d.nation = {code % 25}", p.on_d])
    return f"SELECT sum(amount) FROM {p.join} WHERE d.code = {code} AND {condition}"


def semijoin(p: Pair) -> str:
    return p.rng.choice([
        f"SELECT sum(amount) FROM {p.f} WHERE {p.on_f} "
        f"AND f.{p.key} IN (SELECT id FROM {p.d} WHERE {p.on_d})",
        f"SELECT count(*) FROM {p.d} WHERE {p.on_d} AND {p.rng.choice(['', 'NOT '])}"
        f"EXISTS (SELECT FROM {p.f} WHERE {p.link} AND {restriction(p.rng, p.fact, 'f')})",
    ])


def outer_join(p: Pair) -> str:
    return (f"SELECT count(*), sum(amount) FROM {p.d} LEFT JOIN {p.f} ON {p.link} AND {p.on_f} "
            f"WHERE {p.on_d}")


def grouped(p: Pair) -> str:
    return (f"SELECT count(*), max(total) FROM {p.d} JOIN (SELECT {p.key}, sum(amount) AS total "
            f"FROM {p.f} WHERE {p.on_f} GROUP BY 1) f ON {p.link} WHERE {p.on_d}")


def first_rows(p: Pair) -> str:
    """Only the columns that it is ordered by, so that ties do not change the answer."""
    order = p.rng.choice(["f.day", "f.day DESC", "d.id", "d.code"])
    limit = f"LIMIT {p.rng.choice([1, 20, 500])}"
    return p.rng.choice([
        f"SELECT {order.split()[0]} FROM {p.join} {p.where} ORDER BY {order} {limit}",
        f"SELECT count(*) FROM (SELECT FROM {p.join} {p.where} {limit}) first",
    ])


def merge_join(p: Pair) -> str:
    """Both sides repeat their keys, so the inner one is read again from a mark."""
    key = list(p.fact.references)[-1]
    other = p.rng.choice(p.star.facts)
    # A tenant keeps all the rows of few keys.
    on_g = p.rng.choice([f"g.tenant = {p.rng.randrange(1, TENANTS)}",
                         restriction(p.rng, other, "g")])
    return (f"SELECT count(*), max({key}) FROM (SELECT {key} FROM {other.name} g "
            f"JOIN {p.f} USING ({key}) WHERE {on_g} ORDER BY 1 LIMIT 50000) ordered")


def correlated(p: Pair) -> str:
    """A subquery that runs once for each outer row, with a condition that changes."""
    column = p.rng.choice(["shop", "shop", "nation", "tenant"])
    on_d = f"d.{column} = o.n"
    inner = p.rng.choice([
        f"SELECT count(*) FROM {p.join} WHERE {on_d} AND {p.on_f}",
        f"SELECT count(*) FROM {p.d} WHERE {on_d} AND {p.rng.choice(['', 'NOT '])}"
        f"EXISTS (SELECT FROM {p.f} WHERE {p.link} AND {p.on_f})",
    ])
    outer = f"generate_series(0, {p.rng.choice([2, 7])}) o(n)"
    return p.rng.choice([f"SELECT n, ({inner}) FROM {outer}",
                         f"SELECT * FROM {outer}, LATERAL ({inner}) counts"])


SHAPES: dict[Callable[[Pair], str], int] = {
    star_join: 6, snowflake: 2, rare_facts: 2, two_facts: 2, tenant: 1, contradiction: 1,
    look_up: 2, semijoin: 3, outer_join: 1, grouped: 1, first_rows: 3, merge_join: 2,
    correlated: 3,
}


def random_query(rng: Random, star: Star) -> Query:
    shape = rng.choices(list(SHAPES), list(SHAPES.values()))[0]
    settings = SERIAL + [setting for probability, group in SETTINGS
                         if rng.random() < probability for setting in group]
    if shape is merge_join and rng.random() < 0.5:
        settings += ["enable_hashjoin = off", "enable_nestloop = off"]
    return Query(shape.__name__.replace("_", " "), shape(Pair(rng, star)), settings)
