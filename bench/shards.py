"""Measures a join with shards, and planning with many partitions, each beside stock PostgreSQL."""

import argparse
import sys
from collections.abc import Iterator
from statistics import median
from typing import Any

from psycopg2.extensions import make_dsn

from harness import Database, markdown_table, run_main, say
from timing import Timing

MIN_SPEEDUP = 5
MIN_ROW_RATIO = 20
MAX_PLANNING_RATIO = 1.10

ROWS_PER_KEY = 6
JOIN = ("SELECT count(*), sum(amount) FROM sale JOIN customer ON customer.id = customer_id"
        " WHERE segment < {percent}")

# The percentage of keys kept, and postgres_fdw's fetch_size.  The targets are for the first.
JOIN_CASES = [(2, 100), (2, 10000), (10, 100), (50, 100), (90, 100)]

ROWS_PER_PARTITION = 9000
PLANNING_CASES = {
    "target": ("fact_parts JOIN dim ON id = k WHERE grp = 1", "off"),
    "source": ("fact JOIN dim_parts ON id = k WHERE grp = 1", "off"),
    "source, 50 left by pruning": (
        "fact JOIN dim_parts ON id = k WHERE grp = 1 AND id < {fifty}", "off"),
    "both": ("fact_parts JOIN dim_parts ON id = k WHERE grp = 1", "off"),
    "both, partitionwise join": ("fact_parts JOIN dim_parts ON id = k WHERE grp = 1", "on"),
}


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def plan_nodes(node: dict[str, Any]) -> Iterator[dict[str, Any]]:
    yield node
    for child in node.get("Plans", []):
        yield from plan_nodes(child)


def load_shards(head: Database, hosts: list[str], rows: int) -> None:
    """Synthetic sales, spread over the shards, of customers drawn evenly and in no order."""
    keys = rows // ROWS_PER_KEY
    head.run("""
        CREATE EXTENSION postgres_fdw;
        CREATE TABLE customer (id int PRIMARY KEY, segment int, name text);
        SELECT setseed(0);
        INSERT INTO customer
            SELECT i, floor(random() * 100), md5(i::text) FROM generate_series(1, %s) i;
        CREATE INDEX customer_ccf ON customer USING ccf (id, segment);
        CREATE TABLE sale (id int, customer_id int, amount int, store int)
            PARTITION BY LIST (store)""", keys)
    for store, host in enumerate(hosts):
        shard = Database(make_dsn(host=host))
        shard.run("""
            CREATE EXTENSION ccf;
            SELECT setseed(%s);
            CREATE TABLE sale AS
                SELECT i AS id, ceil(random() * %s)::int AS customer_id,
                       (random() * 1000)::int AS amount, %s AS store
                FROM generate_series(1, %s) i""",
                  1 / (store + 1), keys, store, rows // len(hosts))
        shard.run("VACUUM (FREEZE, ANALYZE) sale")
        head.run(f"""
            CREATE SERVER shard{store} FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host %s,
                dbname 'postgres', extensions 'ccf', async_capable 'true', fetch_size '10000');
            CREATE USER MAPPING FOR CURRENT_USER SERVER shard{store};
            CREATE FOREIGN TABLE sale{store} PARTITION OF sale FOR VALUES IN ({store})
                SERVER shard{store} OPTIONS (table_name 'sale')""", host)
    head.run("VACUUM (FREEZE, ANALYZE) customer")
    head.run("ANALYZE sale")


def traffic(head: Database, sql: str, mode: str) -> tuple[int, int]:
    """The rows that the shards send, and the bytes of the filter that each gets."""
    head.set("ccf.pushdown", mode)
    plan = head.value(f"EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) {sql}")[0]["Plan"]
    nodes = list(plan_nodes(plan))
    return (round(sum(node["Actual Rows"] * node["Actual Loops"]
                      for node in nodes if node["Node Type"] == "Foreign Scan")),
            sum(node.get("Filter Size", 0) for node in nodes))


def join(head: Database, hosts: list[str], rows: int, repeat: int) -> str:
    say(f"Loading {rows:,} rows on {len(hosts)} shards")
    load_shards(head, hosts, rows)
    table = []
    gains = []
    for percent, fetch_size in JOIN_CASES:
        say(f"Joining, with {percent}% of the keys kept and a fetch_size of {fetch_size}")
        for store in range(len(hosts)):
            head.run(f"ALTER SERVER shard{store} OPTIONS (SET fetch_size '{fetch_size}')")
        sql = JOIN.format(percent=percent)
        off_rows, _ = traffic(head, sql, "off")
        auto_rows, size = traffic(head, sql, "auto")
        result = Timing(head, sql)
        result.run_at_least(repeat)
        if len(result.answers) > 1:
            sys.exit(f"error: answers differ for {sql}")
        gains.append((result.ratio, off_rows / auto_rows))
        table.append([f"{percent}%", fetch_size, f"{result.off_ms:.0f}", f"{result.auto_ms:.0f}",
                      f"{result.ratio:.1f}x", f"{off_rows:,}", f"{auto_rows:,}",
                      f"{size:,}" if size else "not sent"])
    speedup, fewer = gains[0]
    return (markdown_table(["keys kept", "fetch_size", "off ms", "auto ms", "speed",
                            "rows sent, off", "rows sent, auto", "filter bytes"], table)
            + f"\n\n{speedup:.1f} times stock speed, against at least {MIN_SPEEDUP}:"
            f" {verdict(speedup >= MIN_SPEEDUP)}"
            f"\n{fewer:.1f} times fewer rows, against at least {MIN_ROW_RATIO}:"
            f" {verdict(fewer >= MIN_ROW_RATIO)}")


def load_partitions(db: Database, partitions: int) -> None:
    """Each partition of fact_parts is just large enough to be worth a filter."""
    width = ROWS_PER_PARTITION // ROWS_PER_KEY
    keys = partitions * width
    db.run("""CREATE TABLE dim_parts (id int, grp int, spare int) PARTITION BY RANGE (id);
              CREATE TABLE fact_parts (k int, n int) PARTITION BY RANGE (k)""")
    for i in range(partitions):
        for table in ("dim_parts", "fact_parts"):
            db.run(f"CREATE TABLE {table}{i} PARTITION OF {table} FOR VALUES FROM (%s) TO (%s)",
                   i * width, (i + 1) * width)
    db.run("""
        INSERT INTO dim_parts SELECT i, i %% 50 FROM generate_series(0, %s - 1) i;
        INSERT INTO fact_parts SELECT i / %s, i FROM generate_series(0, %s - 1) i;
        CREATE TABLE dim AS TABLE dim_parts;
        CREATE TABLE fact AS SELECT id AS k, grp AS n FROM dim""",
           keys, ROWS_PER_KEY, keys * ROWS_PER_KEY)
    db.run("ALTER TABLE dim ADD PRIMARY KEY (id); ALTER TABLE dim_parts ADD PRIMARY KEY (id)")
    db.run("ANALYZE")


def planning(repeat: int, partitions: int) -> str:
    """Stock is a copy of the database that has neither the indexes nor the extension.

    The planner opens and sizes every index, so the target is against as many unused B-trees.
    """
    say(f"Making {partitions:,} partitions of two tables")
    admin = Database()
    admin.run("CREATE DATABASE stock")
    loader = Database("dbname=stock")
    load_partitions(loader, partitions)
    loader.connection.close()
    admin.run("CREATE DATABASE indexed TEMPLATE stock")
    Database("dbname=indexed").run("""
        CREATE EXTENSION ccf;
        CREATE INDEX ON dim USING ccf (id, grp);
        CREATE INDEX ON dim_parts USING ccf (id, grp)""")

    admin.run("CREATE DATABASE btrees TEMPLATE stock")
    Database("dbname=btrees").run(
        "CREATE INDEX ON dim (spare); CREATE INDEX ON dim_parts (spare)")

    sides = {"stock": Database("dbname=stock"), "B-trees": Database("dbname=btrees"),
             "off": Database("dbname=indexed"), "auto": Database("dbname=indexed")}
    sides["off"].set("ccf.pushdown", "off")
    table = []
    worst = 0.0
    for name, (tables, partitionwise) in PLANNING_CASES.items():
        say(f"Planning: {name}")
        sql = "SELECT sum(n) FROM " + tables.format(fifty=50 * ROWS_PER_PARTITION // ROWS_PER_KEY)
        times: dict[str, list[float]] = {side: [] for side in sides}
        for db in sides.values():
            db.set("enable_partitionwise_join", partitionwise)
        for _ in range(1 + 7 * repeat):
            for side, db in sides.items():
                plan = db.value(f"EXPLAIN (SUMMARY, FORMAT JSON) {sql}")[0]
                times[side].append(plan["Planning Time"])
        filters = sum("CCF Filters" in node for node in plan_nodes(plan["Plan"]))

        # The machine's speed drifts, so each run is compared with the one beside it.
        ratio = median(a / b for a, b in zip(times["auto"][1:], times["B-trees"][1:]))
        worst = max(worst, ratio)
        table.append([name, *(f"{median(runs[1:]):.2f}" for runs in times.values()),
                      f"{ratio - 1:+.0%}", filters])
    return (markdown_table(["partitioned", *(f"{side} ms" for side in sides),
                            "auto against B-trees", "scans filtered"], table)
            + f"\n\nAt worst {worst - 1:+.0%}, against at most {MAX_PLANNING_RATIO - 1:+.0%}:"
            f" {verdict(worst <= MAX_PLANNING_RATIO)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=["join", "planning"])
    parser.add_argument("--shard", action="append", default=[], metavar="HOST",
                        help="an empty server; the head is where PGHOST points")
    parser.add_argument("--rows", type=int, default=3_000_000, help="on all shards together")
    parser.add_argument("--partitions", type=int, default=1000)
    parser.add_argument("--repeat", type=int, default=3)
    args = parser.parse_args()
    if "join" in args.parts and not args.shard:
        parser.error("the join needs at least one --shard")
    if args.rows < 1000 or args.partitions < 1 or args.repeat < 1:
        parser.error("--rows must be at least 1000, and --partitions and --repeat at least 1")

    if "join" in args.parts:
        head = Database()
        head.run("CREATE EXTENSION ccf")
        print(join(head, args.shard, args.rows, args.repeat), end="\n\n", flush=True)
    if "planning" in args.parts:
        print(planning(args.repeat, args.partitions))


if __name__ == "__main__":
    run_main(main)
