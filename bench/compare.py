"""Times queries under ccf.pushdown = off and auto, alternately: warmed, or else cold."""

import argparse
import re
import sys
from pathlib import Path

import psycopg2

import report
from cold import ColdDatabase
from harness import Database, Query, group_of, parse_settings, read_queries, run_main, say
from measure import Result, Unmeasured, measure

# Tells bench.sh that the figures were written, so that it can go on.
QUERIES_FAILED = 3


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


def select(queries: list[Query], only: str) -> list[Query]:
    """Those in a list of numbers, ranges, names and groups."""
    numbers: set[int] = set()
    for item in only.replace(",", " ").split():
        if match := re.fullmatch(r"(\d+)(?:-(\d*))?", item):
            numbers.update(range(int(match[1]), int(match[2] or match[1]) + 1))
        elif named := [q.number for q in queries if item in (q.name, group_of(q.name))]:
            numbers.update(named)
        else:
            sys.exit(f'error: no query is named "{item}"')
    return [query for query in queries if query.number in numbers]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("queries", type=Path, help="a file with one query a line")
    parser.add_argument("--repeat", type=int, help="runs on each side, at least")
    parser.add_argument("--only", help="queries to run, such as 1,4-7,q14a")
    parser.add_argument("--max-rows", type=int, help="skip those with a larger published count")
    parser.add_argument("--timeout", type=float, default=0, metavar="SECONDS",
                        help="skip those that take longer without filters")
    parser.add_argument("--allow-no-index", action="store_true",
                        help="measure even if the database has no ccf index")
    parser.add_argument("--role", help="run the queries as this role")
    # A prepared statement does not outlive a restart.
    either = parser.add_mutually_exclusive_group()
    either.add_argument("--prepared", action="store_true",
                        help="prepare each query once on each side, and time its EXECUTE")
    either.add_argument("--cold", type=Path, metavar="DIRECTORY",
                        help="restart the benchmark's server there, uncached, before each run")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE")
    parser.add_argument("--tsv", type=Path, help="where to write the figures")
    return parser.parse_args()


def main() -> None:
    args = parse_arguments()
    queries = [q for q in read_queries(args.queries)
               if args.max_rows is None or (q.published_rows or 0) <= args.max_rows]
    if args.only is not None:
        queries = select(queries, args.only)
    if not queries:
        sys.exit("error: no query to run")
    settings = parse_settings(args.set)
    db = ColdDatabase(args.cold, **settings) if args.cold else Database(**settings)
    if not (args.allow_no_index or
            db.run("SELECT FROM pg_class c JOIN pg_am a ON a.oid = relam WHERE amname = 'ccf'")):
        sys.exit("error: the database has no ccf index")
    if not db.cold:
        warm(db, queries)
    if args.role:
        db.set("role", args.role)

    outcomes: list[Result | Unmeasured] = []
    width = max(len("query"), *(len(query.label) for query in queries))
    print(report.header(width, db.cold))
    for query in queries:
        outcomes.append(measure(db, query, args.repeat, args.timeout, args.prepared))
        progress = f"[{len(outcomes)}/{len(queries)}]"
        print(report.line(outcomes[-1], progress, width, db.cold), flush=True)
    results = [outcome for outcome in outcomes if isinstance(outcome, Result)]
    unmeasured = [outcome for outcome in outcomes if isinstance(outcome, Unmeasured)]
    if not results:
        sys.exit("error: no query was measured")
    print(report.summary(results, unmeasured, db.cold), flush=True)
    if args.tsv:
        report.write_tsv(args.tsv, results)
    if failures := report.failures(results, unmeasured):
        say("\n".join(f"error: {failure}" for failure in failures))
        sys.exit(QUERIES_FAILED)


if __name__ == "__main__":
    run_main(main)
