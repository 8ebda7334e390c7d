"""Whether a run put the filters to the test at all."""

from collections import Counter

from firings import (COLLECTED, LOOK_UPS, PROTECTED, firings, look_up_firings, protected_firings,
                     pruned_source_fired)
from guards import GUARDS
from session import Session
from settings import JIT
from steps import Case

EXPLAIN_EVERY = 6
# A long run explains fewer of its later queries, to save the time.
EARLY_QUERIES = 3000
LATER_EVERY = 31
MIN_SAMPLE = 12
# Fewer may well lack one of the rarer things that collected keys do.
MIN_COLLECTING = 600
MIN_OVERFLOWING = 60
MIN_TENANTS = 500
MIN_LOOK_UPS = 120
MIN_PRUNING = 50
# By trait, things too rare for the sample.  Early cases are explained until each has happened.
RARE = {
    "collecting": [*COLLECTED, "far, filtered", "overflowing, filtered", "unread, filtered"],
    "failing operand": ["failing operand, filtered"],
    "look-up": [*LOOK_UPS],
    "pruning": ["pruning, filtered"],
    "tenants": [*PROTECTED, "recording, filtered"],
}


def count(tally: Counter[str], kind: str, present: bool, filtered: bool) -> None:
    tally[kind] += present
    tally[f"{kind}, filtered"] += present and filtered


def count_coverage(session: Session, case: Case, tally: Counter[str]) -> None:
    """Note what the case's plan did, for a sample and for early cases of rare kinds."""
    early = tally["compared"] <= EARLY_QUERIES
    sampled = tally["compared"] % (EXPLAIN_EVERY if early else LATER_EVERY) == 0
    jit = JIT in case.settings and (early or sampled)
    rare = {trait for trait in case.traits.intersection(RARE)
            if sampled or early and not all(tally[name] for name in RARE[trait])}
    explained = session.explain(case) if sampled or jit or rare else {}
    fired = firings(explained["Plan"]) if explained else set()
    removed = "removed rows" in fired
    if jit:
        tally["jit"] += 1
        tally["compiled"] += "JIT" in explained and removed
    if sampled:
        tally["explained"] += 1
        tally.update(fired & {"removed rows", "index", "skipped pages", "foreign", "shipped"})
        count(tally, "guarded", bool(case.traits & GUARDS), removed)
        count(tally, "sensitive", "settings" in case.traits, removed)
        count(tally, "parallel", "parallel" in fired, removed)
    if "tenants" in rare and explained:
        tally["tenants"] += 1
        # A table's policies need not apply where a view or a child of it is named.
        direct = {name for name in explained["Protected"]
                  if f"{name}_" not in " ".join(case.explain)}
        tally.update(protected_firings(explained["Plan"], direct))
        count(tally, "recording", bool(case.traits & {"watched", "vault"}), removed)
    count(tally, "failing operand", "failing operand" in rare, "prescan of an input" in fired)
    if "pruning" in rare and explained:
        count(tally, "pruning", True, pruned_source_fired(explained["Plan"]))
    if "look-up" in rare and explained:
        tally["look-up"] += 1
        tally.update(look_up_firings(explained["Plan"]))
    if "collecting" in rare:
        tally["collecting"] += 1
        tally.update(fired & set(COLLECTED))
        count(tally, "far", "foreign" in fired, "collected for a shard" in fired)
        count(tally, "overflowing", "overflowing key" in case.traits, "computed" in fired)
        count(tally, "unread", "failing source" in case.traits, "collector" in fired)


def verdicts(tally: Counter[str]) -> list[tuple[bool, str]]:
    def share(part: str, whole: str) -> float:
        return tally[part] / max(1, tally[whole])

    def reached(part: str, whole: str, what: str, which: str,
                least: int = MIN_SAMPLE) -> tuple[bool, str]:
        if tally[whole] < least and not tally[part]:
            return True, f"# SKIP too few queries {which}"
        return (tally[part] > 0,
                f"{what} in {tally[part]} of {tally[whole]} queries {which}")

    removed = share("removed rows", "explained")
    indexed = share("index", "explained")
    skipped = share("skipped pages", "explained")
    wasted = share("errors", "compared") + share("timed out", "compared")
    return [
        (removed >= 0.3, f"a filter removed rows in {removed:.1%} of the "
         f"{tally['explained']} queries explained"),
        (indexed >= 0.15, f"an index's filter did in {indexed:.1%} of them"),
        (skipped >= 0.03, f"pages were skipped in {skipped:.1%} of them"),
        reached("shipped", "foreign", "a filter went to a shard",
                "that read foreign tables"),
        reached("guarded, filtered", "guarded", "a filter removed rows", "with guards"),
        reached("sensitive, filtered", "sensitive", "a filter removed rows",
                "that depend on settings"),
        reached("parallel, filtered", "parallel", "a filter removed rows",
                "with parallel plans"),
        reached("compiled", "jit", "a filter removed rows", "compiled by the JIT"),
        *(reached(name, "collecting", what, "made for collected keys", MIN_COLLECTING)
          for name, what in COLLECTED.items()),
        reached("far, filtered", "far", "collected keys went to a shard",
                "made for them that read foreign tables"),
        reached("overflowing, filtered", "overflowing", "an expression's filter removed rows",
                "whose keys can overflow", MIN_OVERFLOWING),
        reached("unread, filtered", "unread", "keys were to be collected",
                "that leave a failing source unread"),
        reached("failing operand, filtered", "failing operand", "a prescan ran",
                "whose source has an operand that may fail"),
        *(reached(name, "look-up", what, "made for look-ups", MIN_LOOK_UPS)
          for name, what in LOOK_UPS.items()),
        reached("pruning, filtered", "pruning", "a pruned source's indexes removed rows",
                "made for run-time pruning", MIN_PRUNING),
        *(reached(name, "tenants", what, "with tenants", MIN_TENANTS)
          for name, what in PROTECTED.items()),
        reached("recording, filtered", "recording", "a filter removed rows",
                "whose functions record their arguments"),
        reached("decoy, filtered", "decoy", "hidden values were noticed",
                "with a function that is marked leakproof"),
        (wasted <= 0.05, f"{tally['errors']} queries failed without filters, "
         f"{tally['retried']} needed a second try, "
         f"and {tally['timed out']} were given up as too slow"),
    ]
