"""Whether a run put the filters to the test at all."""

import re
from collections import Counter

from guards import GUARDS
from session import Session
from settings import JIT
from steps import Case

EXPLAIN_EVERY = 6
# A long run explains fewer of its later queries, to save the time.
EARLY_QUERIES = 3000
LATER_EVERY = 31
MIN_SAMPLE = 12
REMOVED = re.compile(r"Rows Removed by CCF: [1-9]| removed=[1-9]")
SKIPPED = re.compile(r"Pages Skipped by CCF: [1-9]")
SHIPPED = re.compile(r"Remote SQL: .*ccf_contains\(")
COMPILED = re.compile(r"^JIT:", re.MULTILINE)


def count_coverage(session: Session, case: Case, tally: Counter[str]) -> None:
    """Note what the case's plan did, for a sample and for early compiled cases."""
    early = tally["compared"] <= EARLY_QUERIES
    sampled = tally["compared"] % (EXPLAIN_EVERY if early else LATER_EVERY) == 0
    jit = JIT in case.settings and (early or sampled)
    plan = session.explain(case) if sampled or jit else ""
    if jit:
        tally["jit"] += 1
        tally["compiled"] += bool(COMPILED.search(plan) and REMOVED.search(plan))
    if sampled:
        tally["explained"] += 1
        tally["removed rows"] += bool(REMOVED.search(plan))
        tally["skipped pages"] += bool(SKIPPED.search(plan))
        for kind, present in (("guarded", case.traits & GUARDS),
                              ("sensitive", "settings" in case.traits),
                              ("parallel", "Gather" in plan)):
            tally[kind] += bool(present)
            tally[f"{kind}, filtered"] += bool(present and REMOVED.search(plan))
        tally["foreign"] += "Foreign Scan" in plan
        tally["shipped"] += bool(SHIPPED.search(plan))


def verdicts(tally: Counter[str]) -> list[tuple[bool, str]]:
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
        reached("guarded, filtered", "guarded", "a filter removed rows", "with guards"),
        reached("sensitive, filtered", "sensitive", "a filter removed rows",
                "that depend on settings"),
        reached("parallel, filtered", "parallel", "a filter removed rows",
                "with parallel plans"),
        reached("compiled", "jit", "a filter removed rows", "compiled by the JIT"),
        (wasted <= 0.05, f"{tally['errors']} queries failed without filters, "
         f"{tally['retried']} needed a second try, "
         f"and {tally['timed out']} were given up as too slow"),
    ]
