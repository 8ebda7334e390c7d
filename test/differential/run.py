#!/usr/bin/python3
"""Compare the answers to random queries with and without ccf's filters.

Connects as the PG* environment variables say, as a superuser, and prints TAP.
Each schema, with its data, writes and queries, follows from one seed.  On a
failure, a psql script that repeats it goes to standard error.
"""

import argparse
import re
import sys
import time
from collections import Counter
from random import Random

import schema
from cases import random_case
from changes import change
from indexes import for_each_index
from model import World
from session import (LONG_TIMEOUT, PATIENT, QUERY_CANCELED, REFERENCE, Outcome,
                     Session, StatementFailed, reference_steps)
from settings import JIT
from steps import Case, Step

QUERIES_PER_WORLD = 60
CHANGES_PER_QUERY = 0.2
EXPLAIN_EVERY = 4
MIN_SAMPLE = 15
REMOVED = re.compile(r"Rows Removed by CCF: [1-9]| removed=[1-9]")
SKIPPED = re.compile(r"Pages Skipped by CCF: [1-9]")
SHIPPED = re.compile(r"Remote SQL: .*ccf_contains\(")
COMPILED = re.compile(r"^JIT:", re.MULTILINE)


class Mismatch(Exception):
    """The filters changed an answer."""


def describe(filtered: Outcome, reference: Outcome) -> str:
    if filtered.sqlstate or reference.sqlstate:
        return (f"with filters: {filtered.message or 'no error'}\n"
                f"without: {reference.message or 'no error'}")
    return (f"missing rows: {list(reference.rows - filtered.rows)[:5]}\n"
            f"extra rows: {list(filtered.rows - reference.rows)[:5]}")


def attempt(session: Session, steps: list[Step], choices: list[list[str]],
            remember: bool = False) -> tuple[Outcome, list[str]]:
    """Run the steps under each list of settings, until they finish in time."""
    for settings in choices:
        outcome = session.run(steps, settings, remember)
        if outcome.sqlstate != QUERY_CANCELED:
            break
    return outcome, settings


def count_coverage(session: Session, case: Case, sampled: bool,
                   tally: Counter[str]) -> None:
    """Note what the case's plan did; of those without JIT, only for a sample."""
    jit = JIT in case.settings
    plan = session.explain(case) if sampled or jit else ""
    if jit:
        tally["jit"] += 1
        tally["compiled"] += bool(COMPILED.search(plan) and REMOVED.search(plan))
    if sampled:
        tally["explained"] += 1
        tally["removed rows"] += bool(REMOVED.search(plan))
        tally["skipped pages"] += bool(SKIPPED.search(plan))
        tally["foreign"] += "Foreign Scan" in plan
        tally["shipped"] += bool(SHIPPED.search(plan))


def check_case(session: Session, case: Case, tally: Counter[str]) -> None:
    patient = case.required + PATIENT
    # The filtered run goes first, before the other one's writes, though
    # rolled back, have reached the indexes.
    filtered, settings = attempt(session, case.steps, [case.settings, patient],
                                 case.writes)
    if filtered.sqlstate == QUERY_CANCELED:
        tally["timed out"] += 1
        return
    steps = reference_steps(case)
    reference, _ = attempt(session, steps, [case.required + REFERENCE,
                                            patient + REFERENCE])
    if filtered != reference:
        # Default settings are quicker, but only equal ones prove a fault.
        reference = session.run(steps, settings + REFERENCE + [LONG_TIMEOUT])
    if reference.sqlstate == QUERY_CANCELED:
        tally["timed out"] += 1
        return
    if filtered != reference or filtered.sqlstate.startswith("XX"):
        if not case.writes:
            session.run(case.steps, settings, remember=True)
        session.run(steps, settings + REFERENCE, remember=True)
        raise Mismatch(describe(filtered, reference))

    tally["compared"] += 1
    if filtered.sqlstate:
        tally["errors"] += 1
    elif settings is patient:
        tally["retried"] += 1
    else:
        count_coverage(session, case, tally["compared"] % EXPLAIN_EVERY == 0, tally)


def check_world(session: Session, seed: int, tally: Counter[str]) -> None:
    rng = Random(seed)
    world = World()
    session.start_world()
    for sql in schema.create_world(rng, world, session.features):
        session.apply(sql)
    for _ in range(QUERIES_PER_WORLD // (2 if world.large else 1)):
        while rng.random() < CHANGES_PER_QUERY:
            for sql in change(rng, world):
                session.apply(sql)
        check_case(session, random_case(rng, world), tally)
    for table in world.tables:
        for leaf in table.leaves:
            session.apply(for_each_index("ccf_check", leaf))
    if world.jit:
        session.reconnect()


def verdicts(tally: Counter[str]) -> list[tuple[bool, str]]:
    """Judge whether the run put the filters to the test at all."""
    def share(part: str, whole: str) -> float:
        return tally[part] / max(1, tally[whole])

    def reached(part: str, whole: str, what: str, which: str) -> tuple[bool, str]:
        if tally[whole] < MIN_SAMPLE:
            return True, f"# SKIP too few queries {which}"
        return (tally[part] > 0,
                f"{what} in {tally[part]} of {tally[whole]} queries {which}")

    removed = share("removed rows", "explained")
    skipped = share("skipped pages", "explained")
    wasted = share("errors", "compared") + share("timed out", "compared")
    return [
        (removed >= 0.3, f"a filter removed rows in {removed:.1%} of the "
         f"{tally['explained']} queries explained"),
        (skipped >= 0.03, f"pages were skipped in {skipped:.1%} of them"),
        reached("shipped", "foreign", "a filter went to a shard",
                "that read foreign tables"),
        reached("compiled", "jit", "a filter removed rows", "compiled by the JIT"),
        (wasted <= 0.05, f"{tally['errors']} queries failed alike either way, "
         f"{tally['retried']} needed a second try, "
         f"and {tally['timed out']} were given up as too slow"),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1,
                        help="of the first schema; the next has the next")
    parser.add_argument("--queries", type=int, default=2000,
                        help="how many to compare, at least")
    options = parser.parse_args()

    session = Session()
    tally: Counter[str] = Counter()
    started = time.monotonic()
    seed = options.seed
    try:
        while tally["compared"] < options.queries:
            check_world(session, seed, tally)
            seed += 1
    except (Mismatch, StatementFailed) as failure:
        print(f"1..1\nnot ok 1 - --seed {seed} --queries 1")
        for line in str(failure).splitlines():
            print(f"# {line}")
        sys.stdout.flush()
        print(*session.history, "", sep=";\n", file=sys.stderr)
        return 1
    session.close()

    results = [(True, f"{tally['compared']} queries agree, seeds "
                f"{options.seed} to {seed - 1}")] + verdicts(tally)
    print(f"1..{len(results)}")
    for number, (passed, text) in enumerate(results, 1):
        print(f"{'ok' if passed else 'not ok'} {number} - {text}")
    print(f"# {time.monotonic() - started:.0f} s")
    return 0 if all(passed for passed, _ in results) else 1


if __name__ == "__main__":
    sys.exit(main())
