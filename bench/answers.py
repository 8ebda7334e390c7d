"""When two answers to a query count as the same."""

import re
from bisect import bisect_left
from collections import Counter
from functools import cache

import psycopg2

from harness import Database, Row

Answer = Counter[str]

FINAL_LIMIT = re.compile(
    r"(.*)\b(?:LIMIT\s+(\d+)|FETCH\s+(?:FIRST|NEXT)\s+(\d+)\s+ROWS?\s+ONLY)[\s;]*", re.IGNORECASE)


def canonical(rows: list[Row]) -> Answer:
    """Another plan may give rows in another order, and so round sums of floats otherwise."""
    return Counter(repr([f"{value:.9g}" if isinstance(value, float) else value for value in row])
                   for row in rows)


def differ_only_by_the_clock(db: Database, sql: dict[str, str], first: Answer) -> bool:
    """Whether stock's answer has changed since its first, and both agree while now() stands still.

    sql has the statement for each value of ccf.pushdown.
    """
    answers = {}
    db.run("BEGIN")
    try:
        for mode, statement in sql.items():
            db.set("ccf.pushdown", mode)
            answers[mode] = canonical(db.run(statement))
    finally:
        db.run("ROLLBACK")
    return first != answers["off"] == answers["auto"]


def differ_only_in_ties(db: Database, sql: str, answers: list[Answer]) -> bool:
    """Whether all are right for a query that ends in ORDER BY and LIMIT.

    Such an answer has every row that sorts before the last place, and is filled up with any
    of those that tie for it. Stock PostgreSQL says which rows these are.
    """
    match = FINAL_LIMIT.fullmatch(sql)
    if not match:
        return False
    unlimited, limit = match[1], int(match[2] or match[3])

    @cache
    def with_ties(count: int) -> Answer:
        return canonical(db.run(f"{unlimited} FETCH FIRST {count} ROWS WITH TIES"))

    db.set("ccf.pushdown", "off")
    try:
        allowed = with_ties(limit)
        if not all(answer <= allowed and answer.total() == min(limit, allowed.total())
                   for answer in answers):
            return False
        first_tied = bisect_left(range(limit), allowed.total(), key=lambda n: with_ties(n).total())
        return all(with_ties(first_tied - 1) <= answer for answer in answers)
    except (psycopg2.errors.SyntaxError, psycopg2.errors.QueryCanceled):
        # It has no ORDER BY, or took too long: the difference is not excused.
        return False
