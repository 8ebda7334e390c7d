"""Times queries under ccf.pushdown = off and auto, alternating in one warmed connection."""

import argparse
import csv
import re
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean, median

import psycopg2

from harness import Database, Query, Row, read_queries, run_main, say

# A short query is noisy, and cheap to repeat: it gets more runs than were asked for.
MIN_SECONDS = 0.3
MAX_RUNS = 25

# Ratios of queries faster than this say more about the machine than about the plan.
SHORT_MS = 10


@dataclass
class Result:
    query: Query
    off_ms: float
    auto_ms: float
    first_auto_ms: float
    runs: int
    filters: int
    agrees: bool

    @property
    def ratio(self) -> float:
        return self.off_ms / self.auto_ms


def warm(db: Database, queries: list[Query]) -> None:
    """Brings the queries' tables into shared buffers, and into this backend's page tables."""
    words = list({word for query in queries for word in re.findall(r"\w+", query.sql.lower())})
    tables = [name for name, in db.run(
        "SELECT oid::regclass::text FROM pg_class"
        " WHERE relkind IN ('r', 'm') AND lower(relname) = ANY (%s) AND pg_table_is_visible(oid)",
        words)]
    db.run("BEGIN")
    try:
        # A scan would not do: that of a large table recycles a small ring of buffers.
        db.run("CREATE EXTENSION IF NOT EXISTS pg_prewarm")
        db.run("SELECT pg_prewarm(unnest(%s::regclass[]))", tables)
        db.run("SELECT pg_prewarm(indexrelid) FROM pg_index JOIN pg_class c ON c.oid = indexrelid"
               " WHERE indrelid = ANY (%s::regclass[]) AND indisvalid AND NOT indisprimary", tables)
    except psycopg2.Error as error:
        say(f"Going on without pg_prewarm: {error.diag.message_primary}")
    db.run("ROLLBACK; BEGIN; SET LOCAL max_parallel_workers_per_gather = 0;"
           " SET LOCAL enable_indexonlyscan = off; SET LOCAL enable_bitmapscan = off")
    for table in tables:
        db.run(f"SELECT count(*) FROM {table}")
    db.run("ROLLBACK")


def canonical(rows: list[Row]) -> Counter[str]:
    """Another plan may give rows in another order, and so round sums of floats otherwise."""
    return Counter(repr([f"{value:.9g}" if isinstance(value, float) else value for value in row])
                   for row in rows)


def measure(db: Database, query: Query, repeat: int) -> Result:
    times: dict[str, list[float]] = {"off": [], "auto": []}
    answers = []
    runs = 0
    while runs < repeat or (runs < MAX_RUNS and sum(times["off"] + times["auto"]) < MIN_SECONDS):
        for mode in ("off", "auto") if runs % 2 == 0 else ("auto", "off"):
            db.set("ccf.pushdown", mode)
            seconds, rows = db.timed(query.sql)
            times[mode].append(seconds)
            answers.append(canonical(rows))
        runs += 1

    db.set("ccf.pushdown", "auto")
    filters = sum(line.lstrip().startswith(("CCF Filter:", "CCF Page Filter:"))
                  for line, in db.run("EXPLAIN " + query.sql))
    return Result(query, 1000 * median(times["off"]), 1000 * median(times["auto"]),
                  1000 * times["auto"][0], runs, filters,
                  all(answer == answers[0] for answer in answers))


def summarize(results: list[Result]) -> None:
    def worst(among: list[Result]) -> str:
        result = min(among, key=lambda r: r.ratio)
        return f"{result.ratio:.2f}x (query {result.query.number})"

    off = sum(r.off_ms for r in results) / 1000
    auto = sum(r.auto_ms for r in results) / 1000
    first = geometric_mean(r.off_ms / r.first_auto_ms for r in results)
    longer = [r for r in results if max(r.off_ms, r.auto_ms) > SHORT_MS]
    print(f"geometric mean    {geometric_mean(r.ratio for r in results):.2f}x"
          f" ({first:.2f}x on each query's first run)")
    print(f"worst             {worst(results)}")
    if longer:
        print(f"worst over {SHORT_MS} ms  {worst(longer)}")
    print(f"total             {off / auto:.2f}x ({off:.2f} s off, {auto:.2f} s auto)")
    print(f"filtered          {sum(r.filters > 0 for r in results)} of {len(results)} queries")


def write_tsv(path: Path, results: list[Result]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerow(
            ["query", "off_ms", "auto_ms", "first_auto_ms", "ratio", "runs", "filters", "agrees"])
        for r in results:
            figures = [f"{x:.3f}" for x in (r.off_ms, r.auto_ms, r.first_auto_ms, r.ratio)]
            writer.writerow([r.query.number, *figures, r.runs, r.filters, int(r.agrees)])


def number_list(text: str) -> set[int]:
    numbers: set[int] = set()
    for item in text.replace(",", " ").split():
        first, _, last = item.partition("-")
        numbers.update(range(int(first), int(last or first) + 1))
    return numbers


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("queries", type=Path, help="a file with one query a line")
    parser.add_argument("--repeat", type=int, default=3, help="runs on each side, at least")
    parser.add_argument("--only", type=number_list, help="queries to run, such as 1,4-7")
    parser.add_argument("--max-rows", type=int, help="skip those with a larger published count")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE")
    parser.add_argument("--tsv", type=Path, help="where to write the figures")
    args = parser.parse_args()

    queries = [q for q in read_queries(args.queries)
               if (args.only is None or q.number in args.only)
               and (args.max_rows is None or (q.published_rows or 0) <= args.max_rows)]
    if not queries:
        sys.exit("error: no query to run")
    db = Database(**dict(setting.partition("=")[::2] for setting in args.set))
    if not db.run("SELECT FROM pg_class c JOIN pg_am a ON a.oid = relam WHERE amname = 'ccf'"):
        sys.exit("error: the database has no ccf index")
    warm(db, queries)

    results = []
    print(f"{'':9} query     off ms    auto ms    ratio  filters")
    for done, query in enumerate(queries, 1):
        r = measure(db, query, args.repeat)
        results.append(r)
        print(f"{f'[{done}/{len(queries)}]':9} {query.number:5} {r.off_ms:10.1f} {r.auto_ms:10.1f}"
              f" {r.ratio:7.2f}x {r.filters:8}{'' if r.agrees else '  ANSWERS DIFFER'}", flush=True)
    summarize(results)
    if args.tsv:
        write_tsv(args.tsv, results)
    if wrong := [str(r.query.number) for r in results if not r.agrees]:
        sys.exit(f"error: answers differ for queries {', '.join(wrong)}")
    print("answers           all equal")


if __name__ == "__main__":
    run_main(main)
