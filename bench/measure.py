"""Measures one query: its plans, buffers, times and answers."""

import math
import re
from dataclasses import dataclass

import psycopg2

from answers import differ_only_by_the_clock, differ_only_in_ties
from harness import Database, Query
from timing import Timing

RUNS = 3
RUNS_OF_SAME_PLAN = 1

# Ratios of queries faster than this say more about the machine than about the plan.
SHORT_MS = 20
# Two runs of one plan can differ by a fifth, so a ratio below this gets more pairs.
SLOWER = 0.9
SETTLING_PAIRS = 5

# Later runs get this many times the limit, so that noise does not fail a query just within it.
GRACE = 2

# PostgreSQL plans a prepared statement this often before it considers a generic plan.
CUSTOM_PLANS = 5

FILTER = re.compile(r"^ *CCF [\w ]*Filter:", re.MULTILINE)
BLOCKS = ["Shared Hit", "Shared Read", "Local Hit", "Local Read", "Temp Read", "Temp Written"]


@dataclass
class Result:
    query: Query
    timing: Timing
    plan_changed: bool
    filters: int
    off_buffers: int = 0
    off_reads: int = 0
    auto_buffers: int = 0
    auto_reads: int = 0
    settled: bool = False
    agrees: bool = True
    # Its answers differ, but only in rows that tie for the last place under a LIMIT.
    tied: bool = False
    # Its answers differ, but only as now() moved on.
    aged: bool = False

    @property
    def telling(self) -> bool:
        """Whether its ratio is the plan's doing."""
        return self.plan_changed and max(self.timing.off_ms, self.timing.auto_ms) > SHORT_MS


@dataclass
class Unmeasured:
    """A query that timed out or raised an error."""

    query: Query
    # Stock PostgreSQL did answer it.
    only_under_auto: bool
    timed_out: bool
    message: str


def plan(db: Database, sql: str, mode: str) -> str:
    db.set("ccf.pushdown", mode)
    return "\n".join(line for line, in db.run(f"EXPLAIN (COSTS OFF) {sql}"))


def buffers(db: Database, sql: str, mode: str) -> tuple[int, int]:
    """Runs the query, and counts the pages that its execution touched, and the blocks read.

    Those include what planning read, as the times do.
    """
    db.set("ccf.pushdown", mode)
    db.before_run()
    explained = db.value(f"EXPLAIN (ANALYZE, BUFFERS, TIMING OFF, FORMAT JSON) {sql}")[0]
    return (sum(explained["Plan"][f"{kind} Blocks"] for kind in BLOCKS),
            sum(explained[phase]["Shared Read Blocks"] for phase in ("Planning", "Plan")))


def limit_time(db: Database, seconds: float) -> None:
    if seconds:
        db.set("statement_timeout", math.ceil(1000 * seconds))


def prepare(db: Database, query: Query, mode: str) -> str:
    """Returns the EXECUTE of a statement that has been run until its kind of plan is settled.

    Each mode needs its own, since a change of ccf.pushdown leaves cached plans as they are.
    """
    name = f"{mode}_{query.number}"
    execute = f"EXECUTE {name}" + (f"({', '.join(query.arguments)})" if query.arguments else "")
    db.set("ccf.pushdown", mode)
    db.run(f"PREPARE {name} AS {query.text}")
    for _ in range(CUSTOM_PLANS + 1):
        db.run(execute)
    return execute


def run(db: Database, query: Query, repeat: int | None, timeout: float, prepared: bool) -> Result:
    limit_time(db, timeout)
    off_sql = prepare(db, query, "off") if prepared else query.sql
    off_buffers, off_reads = buffers(db, off_sql, "off")
    limit_time(db, GRACE * timeout)
    auto_sql = prepare(db, query, "auto") if prepared else query.sql

    stock, ours = plan(db, off_sql, "off"), plan(db, auto_sql, "auto")
    timing = Timing(db, off_sql, auto_sql)
    result = Result(query, timing, ours != stock, len(FILTER.findall(ours)),
                    off_buffers, off_reads)
    timing.run_at_least(repeat or (RUNS if result.plan_changed else RUNS_OF_SAME_PLAN))
    if result.telling and timing.ratio < SLOWER:
        timing.run_at_least(timing.runs + SETTLING_PAIRS)
        result.settled = True
    # Last, so that the first timed run finds none of its filters cached.
    result.auto_buffers, result.auto_reads = buffers(db, auto_sql, "auto")

    if len(timing.answers) > 1:
        result.tied = differ_only_in_ties(db, query.sql, timing.answers)
        if not result.tied and "now()" in query.sql.lower():
            result.aged = differ_only_by_the_clock(db, timing.sql, timing.answers[0])
        result.agrees = result.tied or result.aged
    # They can be large, and results are kept to the end.
    timing.answers.clear()
    return result


def measure(db: Database, query: Query, repeat: int | None, timeout: float,
            prepared: bool) -> Result | Unmeasured:
    """A timeout of 0 is none."""
    try:
        return run(db, query, repeat, timeout, prepared)
    except psycopg2.Error as error:
        if db.connection.closed or not error.pgcode:
            raise
        return Unmeasured(query, db.value("SHOW ccf.pushdown") == "auto",
                          isinstance(error, psycopg2.errors.QueryCanceled),
                          error.diag.message_primary)
