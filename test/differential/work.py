"""Compares the work that a query does under ccf.pushdown = auto with that under off."""

import json
import re
from collections import Counter
from random import Random
from typing import Iterator

import work_queries
import work_schema
from compare import describe
from effort import Effort, effort_of
from failures import Failure, headline
from session import LONG_TIMEOUT, QUERY_CANCELED, REFERENCE, Session, transcript
from steps import Step

QUERIES_PER_WORLD = 100

MORE = 1.25
# A filter reads its index's metapage, dictionaries and page summaries even if the query then
# needs one row: up to a dozen pages, and a query has a few filters. A quarter of a short query
# does not cover that, and a scan of the smallest fact table is over 300.
SLACK_BUFFERS = 50
# A join's order decides which input is read before the other proves empty. This much is a
# few pages' worth, and takes microseconds.
SLACK_ROWS = 500

# Look-ups in place of a scan touch more buffers for fewer rows, and may well be faster. This rough
# price of a buffer tells such trades from plain losses.
ROWS_PER_BUFFER = 5

# A run that filters less often than this says little of auto.
MIN_FILTERED = 0.25

# A cached filter would hide the reading of its index, and depend on the queries before.
AUTO = ["ccf.pushdown = auto", "ccf.cache_filters = off", LONG_TIMEOUT]
FILTER = re.compile(r'"CCF [\w ]*Filters?"')
PLAN = "COSTS OFF"
WORK = "ANALYZE, BUFFERS, TIMING OFF"


def excesses(ours: Effort, stock: Effort) -> list[str]:
    return [what for what, more in (
        ("buffers", ours.buffers > MORE * stock.buffers + SLACK_BUFFERS),
        ("rows", ours.rows - ours.rounding > MORE * (stock.rows + stock.rounding) + SLACK_ROWS),
    ) if more]


def total(effort: Effort) -> float:
    return effort.rows + ROWS_PER_BUFFER * effort.buffers


def check_query(session: Session, query: work_queries.Query,
                tally: Counter[str]) -> Failure | None:
    off, auto = query.settings + REFERENCE, query.settings + AUTO

    def failure(kind: str, details: str, trade: bool = False) -> Failure:
        steps = [Step(query.sql), Step(f"EXPLAIN ({WORK}) {query.sql}")]
        return Failure(f"{kind} ({query.shape})", f"{details}\n{query.sql}",
                       session.history + transcript(steps, off + [LONG_TIMEOUT])
                       + transcript(steps, auto), own_script=True, trade=trade)

    plan = session.plan(query.sql, PLAN, auto)
    if plan == session.plan(query.sql, PLAN, off + [LONG_TIMEOUT]):
        tally["compared"] += 1
        return None

    # These runs also do what only a first one must: they fill the catalog caches, set hint
    # bits and mark dead index entries.
    steps = [Step(query.sql, "rows")]
    reference = session.run(steps, off)
    if reference.sqlstate == QUERY_CANCELED:
        tally["timed out"] += 1
        return None
    filtered = session.run(steps, auto)
    tally["compared"] += 1
    tally["changed"] += 1
    tally["filtered"] += bool(FILTER.search(json.dumps(plan)))
    if filtered.sqlstate or filtered != reference:
        return failure(headline(filtered.message or "other rows"), describe(filtered, reference))

    stock = effort_of(session.plan(query.sql, WORK, off + [LONG_TIMEOUT]))
    ours = effort_of(session.plan(query.sql, WORK, auto))
    if more := excesses(ours, stock):
        trade = total(ours) <= total(stock)
        return failure(f"{'a trade, ' * trade}more {' and '.join(more)}",
                       f"off: {stock}; auto: {ours}", trade)
    tally["spared"] += bool(excesses(stock, ours))
    return None


def check_world(session: Session, seed: int, tally: Counter[str]) -> Iterator[Failure]:
    """Yield the queries of one schema that do more work, or give other rows."""
    rng = Random(seed)
    star = work_schema.Star()
    session.start_world()
    for sql in work_schema.create_star(rng, star):
        session.apply(sql)
    for _ in range(QUERIES_PER_WORLD):
        if failure := check_query(session, work_queries.random_query(rng, star), tally):
            yield failure


def verdicts(tally: Counter[str]) -> list[tuple[bool, str]]:
    def share(part: str) -> float:
        return tally[part] / max(1, tally["compared"])

    return [
        (share("filtered") >= MIN_FILTERED,
         f"auto filtered {share('filtered'):.1%} of the {tally['compared']} queries, and changed "
         f"the plans of {share('changed'):.1%}"),
        (tally["spared"] > 0, f"it spared work in {share('spared'):.1%}, "
         f"and {tally['trades']} trades were allowed"),
        (share("timed out") <= 0.1, f"{tally['timed out']} were given up as too slow"),
    ]
