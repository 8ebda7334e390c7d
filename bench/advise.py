"""Creates the indexes that ccf_advise names for a file of queries, in place of its last advice."""

import argparse
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from compare import warm
from harness import Database, markdown_table, parse_settings, read_queries, run_main, say

# The comment by which a later run knows the indexes that it may drop.
MARK = "advised for a benchmark"


@dataclass
class Index:
    """That of a partitioned table has a name and a table for each partition."""

    names: list[str]
    tables: list[str]
    size: int
    has_ranges: bool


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
        'SELECT index::text, "table"::text, bytes, (ccf_stats(index)).range_pages > 0'
        " FROM unnest(%s::regclass[]) i, ccf_indexes"
        " WHERE index = i OR index IN (SELECT relid FROM pg_partition_tree(i))", made)
    return Index([part[0] for part in parts], [part[1] for part in parts],
                 sum(part[2] for part in parts), any(part[3] for part in parts))


def follow(db: Database, texts: list[str], role: str | None) -> None:
    with acting_as(db, role):
        advice = db.run("SELECT ddl, reason FROM ccf_advise(%s::text[])", texts)
    pass_on_notices(db)
    if not advice:
        print("ccf_advise names no index")
    for ddl, reason in advice:
        print(f"{ddl}  -- {reason}", flush=True)
        create(db, ddl)


def plan_of(db: Database, text: str, options: str = "") -> str:
    return "\n".join(line for line, in db.run(f"EXPLAIN ({options} COSTS OFF) {text}"))


def filters_scan(plan: str, tables: list[str], below: str = "CCF (Page )?Filter") -> bool:
    """Whether a CCF Scan of one of the tables has such a line."""
    return any(re.search(rf"CCF Scan\) on {re.escape(table)}\b", node) and re.search(below, node)
               for node in plan.split("->") for table in tables)


def count_uses(db: Database, texts: list[str], plans: list[str], index: Index) -> int:
    """A plan does not name the index that it skips pages by, so those are run to see."""
    return sum(not set(re.findall(r"\w+", plan)).isdisjoint(index.names) or
               (index.has_ranges and filters_scan(plan, index.tables) and
                filters_scan(plan_of(db, text, "ANALYZE, TIMING OFF,"), index.tables,
                             "Pages Skipped by CCF: [1-9]"))
               for text, plan in zip(texts, plans))


def check(db: Database, texts: list[str], role: str | None) -> None:
    """Follows the advice from pg_stat_statements, and times what each index adds."""
    db.run("CREATE EXTENSION IF NOT EXISTS pg_stat_statements")
    with acting_as(db, role):
        plans = [plan_of(db, text) for text in texts]
    db.run("SELECT pg_stat_statements_reset(0, oid, 0) FROM pg_database"
           " WHERE datname = current_database()")
    with acting_as(db, role):
        times = [db.timed(text)[0] for text in texts]
    before = sum(times)
    seconds, advice = db.timed("SELECT ddl, estimated_bytes, estimated_gain FROM ccf_advise()")
    pass_on_notices(db)

    made = []
    for ddl, _, _ in advice:
        index, total = create(db, ddl), sum(times)
        with acting_as(db, role):
            for i, text in enumerate(texts):
                plan = plan_of(db, text)
                if plan != plans[i] or (index.has_ranges and filters_scan(plan, index.tables)):
                    plans[i], times[i] = plan, db.timed(text)[0]
        made.append((index, (total - sum(times)) * 1000))

    with acting_as(db, role):
        rows = [(ddl, count_uses(db, texts, plans, index), size // 1024, index.size // 1024,
                 round(estimate), round(gain))
                for (ddl, size, estimate), (index, gain) in zip(advice, made)]
    print(markdown_table(["index", "queries", "estimated kB", "kB", "estimated ms", "ms"], rows))
    print(f"advised in {seconds:.1f} s; the queries took {before:.2f} s, now {sum(times):.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("queries", type=Path, help="a file with one query a line")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE")
    parser.add_argument("--role", help="the one that runs the queries")
    parser.add_argument("--check", action="store_true",
                        help="run the queries, ask about pg_stat_statements, which is reset for"
                        " this database, and compare each estimated gain with a measured one")
    args = parser.parse_args()
    queries = read_queries(args.queries)
    db = Database(**parse_settings(args.set))

    for name, comment in ccf_indexes(db).items():
        if comment == MARK:
            db.run(f"DROP INDEX {name}")
    if args.check:
        warm(db, queries)
    (check if args.check else follow)(db, [query.sql for query in queries], args.role)


if __name__ == "__main__":
    run_main(main)
