"""Decides whether two outputs of a statement are the same answer."""

import re

MESSAGE = re.compile(r"(ERROR|FATAL|PANIC|WARNING|NOTICE|INFO):  |psql: |connection to server ")

# Statements whose rows may differ. Their messages are still compared.
ANY_ROWS = re.compile("|".join([
    # Plans, also through the suite's functions, and a figure that one takes from a plan.
    r"explain|hash_join_batches",
    # The use of a filter counts as a scan of its index.
    r"idx_scan.*\s+from pg_stat_all_tables where relid = 'test_last_scan'",
    # An OID and a transaction ID, which show as 15 cannot make a view of an indexed table.
    r"relfrozenxid\s+from pg_class where oid = 'rules_fooview'",
]), re.I)

# It groups under a collation that ignores case, so the plan picks each group's spelling.
ANY_CASE = re.compile(r"FROM pagg_tab3 t1 JOIN pagg_tab4 t2 ")

# The BRIN tests run a query under EXPLAIN and then for its answer, and warn about either.
PLAN_WARNING = re.compile(r"WARNING:  did not get seqscan plan ")

# This function announces each row that it is shown. A filter may spare it some, but it
# must see none that it did not see without.
LEAK = re.compile(r"NOTICE:  f_leak => ")

# Listings show the added indexes, whose definitions differ by design.
ADDED_INDEX = re.compile(r"harness_\d+|btree \(.*\) WHERE false|ccf \(.*\) WITH \(variant="
                         r"|_idx +\| (btree|ccf)$")

RUN_DIRECTORY = re.compile(r"/(control|filtered)/(?=out|run)")


def is_ordered(statement: str) -> bool:
    """Whether the statement has an ORDER BY outside all parentheses."""
    removed = 1
    while removed:
        statement, removed = re.subn(r"\([^()]*\)", " ", statement)
    return bool(re.search(r"\border\s+by\b", statement, re.I))


def without_added_indexes(output: list[str]) -> list[str]:
    """Drops their rows, and the padding that their width gave the other rows."""
    rows = [line for line in output if MESSAGE.match(line) or not ADDED_INDEX.search(line)]
    if len(rows) == len(output):
        return output
    return [re.sub(r"-{2,}", "-", " ".join(line.split())) for line in rows]


def answer(statement: str, output: list[str]) -> list[str]:
    """The part of the output that ccf must not change, in a form that can be compared."""
    lines = [RUN_DIRECTORY.sub("/", line) for line in output
             if not PLAN_WARNING.match(line) and not LEAK.match(line)]
    if ANY_ROWS.search(statement):
        return [line for line in lines if MESSAGE.match(line)]
    if ANY_CASE.search(statement):
        lines = [line.lower() for line in lines]
    lines = without_added_indexes(lines)
    return lines if is_ordered(statement) else sorted(lines)


def agree(statement: str, reference: list[str], filtered: list[str]) -> bool:
    leaked = set(filter(LEAK.match, filtered)) - set(reference)
    return not leaked and answer(statement, reference) == answer(statement, filtered)
