"""Creates the indexes that ccf_advise names for a file of queries, in place of its last advice."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import psycopg2

from compare import warm
from harness import Database, markdown_table, parse_settings, read_queries, run_main, say

# The comment by which a later run knows the indexes that it may drop.
MARK = "advised for a benchmark"


@dataclass
class Index:
    """That of a partitioned table has a name for each partition."""

    names: list[str]
    size: int


def ccf_indexes(db: Database) -> dict[str, str | None]:
    """Each one's comment, by name. Those of partitions go with their parent's."""
    return {name: comment for name, comment in db.run(
        "SELECT c.oid::regclass::text, obj_description(c.oid, 'pg_class')"
        " FROM pg_class c JOIN pg_am a ON a.oid = relam"
        " WHERE amname = 'ccf' AND NOT relispartition")}


@contextmanager
def acting_as(db: Database, role: str | None) -> Iterator[None]:
    db.set("role", role or "none")
    yield
    db.set("role", "none")


def pass_on_notices(db: Database) -> None:
    for notice in db.connection.notices:
        say(notice.rstrip())


def create(db: Database, ddl: str) -> Index:
    others = ccf_indexes(db).keys()
    db.run("BEGIN")
    db.run(ddl)
    made = list(ccf_indexes(db).keys() - others)
    for name in made:
        db.run(f"COMMENT ON INDEX {name} IS '{MARK}'")
    db.run("COMMIT")
    parts = db.run(
        "SELECT index::text, bytes FROM unnest(%s::regclass[]) i, ccf_indexes"
        " WHERE index = i OR index IN (SELECT relid FROM pg_partition_tree(i))", made)
    return Index([name for name, _ in parts], sum(size for _, size in parts))


def follow(db: Database, texts: list[str], role: str | None) -> None:
    with acting_as(db, role):
        advice = db.run("SELECT ddl, reason FROM ccf_advise(%s::text[])", texts)
    pass_on_notices(db)
    if not advice:
        print("ccf_advise names no index")
    for ddl, reason in advice:
        print(f"{ddl}  -- {reason}", flush=True)
        create(db, ddl)


def plan_of(db: Database, text: str) -> str:
    return "\n".join(line for line, in db.run(f"EXPLAIN (COSTS OFF) {text}"))


def median_time(db: Database, text: str, repeat: int) -> float:
    return median(db.timed(text)[0] for _ in range(repeat))


def indexes_used(db: Database, text: str, indexes: list[Index]) -> list[bool]:
    """By the counts behind idx_scan, which stay in this backend until the transaction ends."""
    def count_scans() -> list[int]:
        return [db.value("SELECT sum(pg_stat_get_xact_numscans(i)) FROM unnest(%s::regclass[]) i",
                         index.names) for index in indexes]

    db.run("BEGIN")
    before = count_scans()
    db.run(text)
    used = [new > old for old, new in zip(before, count_scans())]
    db.run("ROLLBACK")
    return used


def quick_ones(db: Database, texts: list[str], seconds: float) -> list[str]:
    quick = []
    db.set("statement_timeout", round(seconds * 1000))
    for text in texts:
        with suppress(psycopg2.ProgrammingError, psycopg2.extensions.QueryCanceledError):
            db.run(text)
            quick.append(text)
    db.set("statement_timeout", 0)
    return quick


def check(db: Database, texts: list[str], role: str | None, repeat: int) -> None:
    """Follows the advice from pg_stat_statements, and times what each index adds."""
    db.run("CREATE EXTENSION IF NOT EXISTS pg_stat_statements")
    with acting_as(db, role):
        plans = [plan_of(db, text) for text in texts]
    db.run("SELECT pg_stat_statements_reset(0, oid, 0) FROM pg_database"
           " WHERE datname = current_database()")
    with acting_as(db, role):
        times = [median_time(db, text, repeat) for text in texts]
    before = sum(times)
    seconds, advice = db.timed("SELECT ddl, estimated_bytes, estimated_gain FROM ccf_advise()")
    pass_on_notices(db)

    indexes, gains = [], []
    for ddl, _, _ in advice:
        indexes.append(create(db, ddl))
        total = sum(times)
        with acting_as(db, role):
            for i, text in enumerate(texts):
                if (plan := plan_of(db, text)) != plans[i]:
                    plans[i], times[i] = plan, median_time(db, text, repeat)
        gains.append(total - sum(times))

    with acting_as(db, role):
        uses = map(sum, zip(*(indexes_used(db, text, indexes)
                              for text, plan in zip(texts, plans) if "CCF" in plan)))
    rows = [(ddl, next(uses, 0), size // 1024, index.size // 1024, round(estimate / repeat),
             round(gain * 1000))
            for (ddl, size, estimate), index, gain in zip(advice, indexes, gains)]
    print(markdown_table(["index", "queries", "estimated kB", "kB", "estimated ms", "ms"], rows))
    print(f"advised in {seconds:.1f} s; {len(texts)} queries took {before:.2f} s,"
          f" now {sum(times):.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("queries", type=Path, help="a file with one query a line")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE")
    parser.add_argument("--role", help="the one that runs the queries")
    parser.add_argument("--check", action="store_true",
                        help="run the queries, ask about pg_stat_statements, which is reset for"
                        " this database, and compare each estimated gain with a measured one")
    parser.add_argument("--repeat", type=int, default=3, help="with --check: runs of each query")
    parser.add_argument("--timeout", type=float, metavar="SECONDS",
                        help="with --check: leave out the queries that take longer, or are invalid")
    args = parser.parse_args()
    queries = read_queries(args.queries)
    db = Database(**parse_settings(args.set))

    for name, comment in ccf_indexes(db).items():
        if comment == MARK:
            db.run(f"DROP INDEX {name}")
    texts = [query.sql for query in queries]
    if not args.check:
        follow(db, texts, args.role)
        return
    warm(db, queries)
    if args.timeout:
        with acting_as(db, args.role):
            texts = quick_ones(db, texts, args.timeout)
    check(db, texts, args.role, args.repeat)


if __name__ == "__main__":
    run_main(main)
