#!/usr/bin/python3
"""Compare the answers to random queries with and without ccf's filters.

Connects as the PG* environment variables say, as a superuser, works in a database
that it creates and drops, and prints TAP.  Each schema, with its data, writes and
queries, follows from one seed.  On a failure, a psql script that repeats it goes
to standard error.

With --work, the tables are larger, and a query also fails if it does more work under
ccf.pushdown = auto than under off.
"""

import argparse
import os
import sys
import time
from collections import Counter
from pathlib import Path
from random import Random
from typing import Iterator

import reach
import schema
import vaults
import work
from cases import random_case
from changes import change
from compare import check_case
from failures import Failure, Failures, headline
from indexes import for_each_index
from model import World
from session import Session, StatementFailed

QUERIES_PER_WORLD = 100
CHANGES_PER_QUERY = 0.17
# By seed and not by chance, so that a short run has its share.
TENANTS_EVERY = 4


def check_indexes(session: Session, world: World) -> None:
    for table in world.tables:
        for leaf in table.leaves:
            session.apply(for_each_index("ccf_check", leaf))


def check_world(session: Session, seed: int, tally: Counter[str],
                tenants: bool) -> Iterator[Failure]:
    """Yield the differences in one schema; a StatementFailed ends it."""
    rng = Random(seed)
    world = World(tenanted=tenants or seed % TENANTS_EVERY == 0)
    session.start_world()
    for sql in schema.create_world(rng, world, session.features):
        session.apply(sql)
    for sql in vaults.create_vaults(rng) if world.tenanted else []:
        session.apply(sql)
    for _ in range(QUERIES_PER_WORLD // (2 if world.large else 1)):
        while rng.random() < CHANGES_PER_QUERY:
            for sql in change(rng, world):
                session.apply(sql)
        failure = check_case(session, random_case(rng, world), tally)
        if failure:
            # If an index has lost rows, that is the failure to tell of.
            check_indexes(session, world)
            yield failure
    check_indexes(session, world)
    if world.jit:
        session.reconnect()


def check_worlds(options: argparse.Namespace, tally: Counter[str], failures: Failures) -> int:
    """Go on until enough queries are compared, and return the last seed."""
    session = Session()
    seed = options.seed - 1
    try:
        # Schemas that fail before their first query count too, so that a run ends.
        while tally["compared"] + tally["abandoned"] < options.queries:
            seed += 1
            try:
                for failure in (work.check_world(session, seed, tally) if options.work else
                                check_world(session, seed, tally, options.tenants)):
                    if failure.trade and options.allow_trades:
                        tally["trades"] += 1
                        continue
                    failures.add(failure, seed, tally["compared"])
                    if not options.keep_going:
                        return seed
            except StatementFailed as error:
                failures.add(Failure(headline(str(error)), str(error), session.history),
                             seed, tally["compared"])
                if not options.keep_going:
                    return seed
                tally["abandoned"] += 1
                session.close()
                session = Session()
    finally:
        session.close()
    return seed


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1,
                        help="of the first schema; the next has the next")
    parser.add_argument("--queries", type=int, default=2500,
                        help="how many to compare, at least")
    parser.add_argument("--tenants", action="store_true",
                        help="give every schema tenants and policies, not one in four")
    parser.add_argument("--work", action="store_true",
                        help="compare buffers and rows too, on larger tables")
    parser.add_argument("--allow-trades", action="store_true",
                        help="with --work, only count a query whose fewer rows make up for its "
                        "more buffers, or the reverse")
    parser.add_argument("--keep-going", action="store_true",
                        help="go on after a failure, and count the failures of each kind")
    parser.add_argument("--scripts", type=Path, metavar="DIRECTORY",
                        help="leave a script there for the first failure of each kind; "
                        "with --work, for each query that fails")
    options = parser.parse_args()
    if not os.environ.get("PGHOST"):
        parser.error("PGHOST must name the server; scripts/server.sh sets it")
    return options


def main() -> int:
    options = parse_options()
    tally: Counter[str] = Counter()
    failures = Failures(options.scripts, "--work " * options.work + "--tenants " * options.tenants)
    started = time.monotonic()
    last = check_worlds(options, tally, failures)

    seeds = f"seeds {options.seed} to {last}"
    results = failures.verdicts() or [(True, f"{tally['compared']} queries agree, {seeds}")]
    if options.keep_going or not failures.counts:
        results += (work if options.work else reach).verdicts(tally)
    print(f"1..{len(results)}")
    for number, (passed, text) in enumerate(results, 1):
        print(f"{'ok' if passed else 'not ok'} {number} - {text}")
    print(f"# {tally['compared']} queries, {seeds}, {time.monotonic() - started:.0f} s")
    return 0 if all(passed for passed, _ in results) else 1


if __name__ == "__main__":
    sys.exit(main())
