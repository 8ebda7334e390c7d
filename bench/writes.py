"""Measures what ccf indexes cost, each figure beside its alternative from the same run."""

import argparse
import re
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median, quantiles
from typing import Any

import psycopg2

import upkeep
from harness import Database, markdown_table, run_main, say
from scratch import MB, SCHEMA, STOCK_SCHEMA, connect, medians, pgbench, transactions_per_second

CLIENTS = 8
ROWS_PER_KEY = 5


def trial_build(db: Database, table: str, method: str, columns: str) -> tuple[float, int]:
    """Builds an index and rolls it back.  Gives seconds and bytes."""
    db.run("BEGIN")
    try:
        if method == "bloom":
            db.run("CREATE EXTENSION IF NOT EXISTS bloom")
        seconds, _ = db.timed(f"CREATE INDEX ccf_bench_trial ON {table} USING {method} ({columns})")
        return seconds, db.value("SELECT pg_relation_size('ccf_bench_trial')")
    finally:
        db.run("ROLLBACK")


def build(rows: int, repeat: int) -> str:
    """Each ccf index of the database, beside other indexes on the same columns."""
    db = connect(maintenance_work_mem="64MB")
    indexes = db.run("""
        SELECT indrelid::regclass::text,
               (SELECT string_agg(pg_get_indexdef(indexrelid, n, true), ', ' ORDER BY n)
                FROM generate_series(1, indnkeyatts) n)
        FROM pg_index JOIN pg_class c ON c.oid = indexrelid JOIN pg_am a ON a.oid = relam
        WHERE amname = 'ccf' AND relkind = 'i' ORDER BY indexrelid""")
    figures: list[tuple[str, float, float, float, float, float | None]] = []
    for table, columns in indexes:
        say(f"  {table} ({columns})")
        db.run(f"SELECT count(*) FROM {table}")
        runs = [(*trial_build(db, table, "ccf", columns), *trial_build(db, table, "btree", columns))
                for _ in range(repeat)]
        ccf_time, ccf_size, btree_time, btree_size = medians(runs)
        try:
            bloom_size = trial_build(db, table, "bloom", columns)[1]
        except psycopg2.Error:
            bloom_size = None  # it takes only int4 and text, and may not be installed
        figures.append((f"{table} ({columns})", ccf_time, btree_time, ccf_size, btree_size,
                        bloom_size))
    if not figures:
        return "The database has no ccf index."
    totals = [None if None in column else sum(column) for column in list(zip(*figures))[1:]]
    lines: list[Sequence[Any]] = [*figures, ["all", *totals]]
    return markdown_table(
        ["index", "ccf s", "B-tree s", "ratio", "ccf MB", "B-tree MB", "bloom MB"],
        [[name, f"{ccf:.2f}", f"{btree:.2f}", f"{ccf / btree:.2f}",
          *("-" if size is None else f"{size / MB:.1f}" for size in sizes)]
         for name, ccf, btree, *sizes in lines])


def fact_rows(first: int, count: int, key: str) -> str:
    return (f"SELECT ({key})::int AS key, (random() * 10)::int AS kind, n AS payload"
            f" FROM generate_series({first}, {first + count - 1}) n")


def insert(rows: int, repeat: int) -> str:
    """Rows added to an indexed table after a checkpoint, so full-page images count."""
    db = connect()
    keys = 2 * rows // ROWS_PER_KEY
    db.run("SELECT setseed(0)")
    db.run(f"CREATE TABLE loaded AS {fact_rows(0, rows, f'random() * {keys}')}")
    db.run(f"CREATE TABLE scattered AS {fact_rows(rows, rows // 2, f'random() * {keys}')}")
    db.run(f"CREATE TABLE rising AS {fact_rows(0, rows // 2, f'{keys} + n / {ROWS_PER_KEY}')}")
    db.run(f"CREATE TABLE serial AS {fact_rows(0, rows // 2, f'{keys} + n + 1')}")
    db.run("VACUUM (FREEZE) loaded, scattered, rising, serial")
    db.run(f"CREATE SEQUENCE next_key START {keys + 1}")
    each = max(1, rows // 20 // CLIENTS)

    def clients(script: str) -> float:
        return transactions_per_second(
            SCHEMA, "--client", CLIENTS, "--transactions", each, "--random-seed", 1,
            script="\\set kind random(0, 10)\n" + script)

    cases: dict[str, Callable[[], object]] = {
        f"{rows // 2:,} rows, scattered keys": lambda: db.run("INSERT INTO fact TABLE scattered"),
        f"{rows // 2:,} rows, rising keys": lambda: db.run("INSERT INTO fact TABLE rising"),
        f"{rows // 2:,} rows, rising unique keys": lambda: db.run("INSERT INTO fact TABLE serial"),
        f"{CLIENTS} clients, {each * CLIENTS:,} single rows, scattered": lambda: clients(
            f"\\set key random(0, {keys})\nINSERT INTO fact VALUES (:key, :kind, 0);\n"),
        f"{CLIENTS} clients, {each * CLIENTS:,} single rows, rising": lambda: clients(
            "INSERT INTO fact VALUES (nextval('next_key'), :kind, 0);\n"),
    }

    def trial(method: str, action: Callable[[], object]) -> tuple[float, float]:
        db.run("DROP TABLE IF EXISTS fact; CREATE TABLE fact AS TABLE loaded")
        db.run(f"CREATE INDEX ON fact USING {method} (key, kind)")
        db.run("CHECKPOINT")
        position = db.value("SELECT pg_current_wal_insert_lsn()")
        start = time.perf_counter()
        action()
        seconds = time.perf_counter() - start
        return seconds, float(db.value("SELECT pg_current_wal_insert_lsn() - %s", position))

    table = []
    for name, action in cases.items():
        say(f"  {name}")
        runs = [(*trial("ccf", action), *trial("btree", action)) for _ in range(repeat)]
        ccf_time, ccf_wal, btree_time, btree_wal = medians(runs)
        table.append([name, f"{ccf_time:.2f}", f"{btree_time:.2f}", f"{ccf_time / btree_time:.2f}",
                      f"{ccf_wal / MB:.1f}", f"{btree_wal / MB:.1f}", f"{ccf_wal / btree_wal:.2f}"])
    db.run("DROP TABLE fact, loaded, scattered, rising, serial")
    return markdown_table([f"into {rows:,} rows", "ccf s", "B-tree s", "ratio",
                           "ccf WAL MB", "B-tree WAL MB", "ratio"], table)


POINT_JOIN = """\\set aid random(1, 100000 * :scale)
SELECT abalance, bbalance FROM pgbench_accounts JOIN pgbench_branches USING (bid)
WHERE aid = :aid AND bbalance >= 0;
"""


def point(rows: int, repeat: int) -> str:
    """Two copies of pgbench's tables, one with ccf indexes, in many short alternating rounds."""
    scale = max(1, rows // 100000)
    for schema in SCHEMA, STOCK_SCHEMA:
        pgbench(schema, "--initialize", "--scale", scale)
    db = connect()
    db.run("CREATE INDEX ON pgbench_accounts USING ccf (aid, bid);"
           " CREATE INDEX ON pgbench_accounts USING ccf (bid, abalance);"
           " CREATE INDEX ON pgbench_branches USING ccf (bid, bbalance)")
    db.run("CHECKPOINT")

    table = []
    for name, script in ("pgbench -S", ""), ("point join", POINT_JOIN):
        for protocol in "simple", "prepared":
            say(f"  {name}, {protocol}")
            options = ["--protocol", protocol, "--transactions", 4000,
                       *(["--scale", scale] if script else ["--select-only"])]
            rates: dict[str, list[float]] = {SCHEMA: [], STOCK_SCHEMA: []}
            for turn in range(7 * repeat):
                for schema in sorted(rates, reverse=turn % 2 == 0):
                    rates[schema].append(transactions_per_second(schema, *options, script=script))
            low, middle, high = quantiles(a / b for a, b in zip(rates[SCHEMA], rates[STOCK_SCHEMA]))
            table.append([f"{name}, {protocol}", *(f"{median(r):,.0f}" for r in rates.values()),
                          f"{middle:.3f}", f"{low:.3f} to {high:.3f}"])
    return markdown_table(["one client", "tps with ccf", "tps without", "ratio", "quartiles"],
                          table)


def with_peak_memory(db: Database, sql: str) -> tuple[float, float]:
    """Seconds, and the most bytes that the backend's private memory grew by (on Linux)."""
    status = Path(f"/proc/{db.value('SELECT pg_backend_pid()')}/status")

    def private() -> float:
        try:
            return 1024 * float(re.findall(r"RssAnon:\s*(\d+)", status.read_text())[0])
        except OSError:
            return float("nan")

    samples = [private()]
    finished = threading.Event()

    def watch() -> None:
        while not finished.wait(0.005):
            samples.append(private())

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        seconds, _ = db.timed(sql)
    finally:
        finished.set()
        watcher.join()
    return seconds, max(samples) - samples[0]


def growth(rows: int, repeat: int) -> str:
    """The same build and join at two sizes, with budgets that the larger one exceeds."""
    budgets = {"maintenance_work_mem": "16MB", "work_mem": "16MB"}
    join = "SELECT count(*) FROM fact JOIN dimension d USING (key) WHERE d.kind = 7"
    columns = []
    for count in rows, 10 * rows:
        say(f"  {count:,} rows")
        keys = count // ROWS_PER_KEY
        db = connect()
        db.run(f"CREATE UNLOGGED TABLE fact AS {fact_rows(0, count, f'random() * {keys}')}")
        db.run(f"CREATE UNLOGGED TABLE dimension AS SELECT key, (random() * 50)::int AS kind"
               f" FROM generate_series(0, {keys}) key")
        db.run("CREATE INDEX ON dimension USING ccf (key, kind)")
        db.run("VACUUM (FREEZE, ANALYZE) fact, dimension")

        # A new connection for each run, so that no memory or filter is left from the last.
        figures = []
        for sql, mode in (("BEGIN; CREATE INDEX ON fact USING ccf (key, kind); ROLLBACK", "auto"),
                          (join, "auto"), (join, "off")):
            runs = [with_peak_memory(connect(**budgets, **{"ccf.pushdown": mode}), sql)
                    for _ in range(repeat)]
            figures.append((median(run[0] for run in runs), max(run[1] for run in runs)))
        columns.append(figures)
        db.run("DROP TABLE fact, dimension")

    names = [f"build, maintenance_work_mem {budgets['maintenance_work_mem']}",
             f"join, work_mem {budgets['work_mem']}", "the same join, not filtered"]
    return markdown_table(
        ["", f"{rows:,} rows, s", f"{10 * rows:,} rows, s", "growth", "peak MiB", "peak MiB, 10x"],
        [[name, f"{small[0]:.3f}", f"{large[0]:.3f}", f"{large[0] / small[0]:.1f}",
          f"{small[1] / 2 ** 20:.1f}", f"{large[1] / 2 ** 20:.1f}"]
         for name, small, large in zip(names, *columns)])


PARTS = {part.__name__: part for part in (
    build, insert, upkeep.latency, upkeep.vacuum, upkeep.aging, upkeep.precision,
    upkeep.dictionary, point, growth)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    parser.add_argument("--rows", type=int, default=1000000, help="of the tables made here")
    parser.add_argument("--repeat", type=int, default=3, help="runs that a median is taken of")
    args = parser.parse_args()
    if args.rows < 1000 or args.repeat < 1:
        parser.error("it takes at least 1000 rows and one run")

    db = connect()
    db.run(f"CREATE SCHEMA {SCHEMA}; CREATE SCHEMA {STOCK_SCHEMA}")
    try:
        for name in args.parts:
            say(f"Measuring: {name}")
            print(f"\n{PARTS[name](args.rows, args.repeat)}\n", flush=True)
    finally:
        db.run(f"DROP SCHEMA {SCHEMA}, {STOCK_SCHEMA} CASCADE")


if __name__ == "__main__":
    run_main(main)
