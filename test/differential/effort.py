"""The work that an executed plan did, in counts that do not depend on the machine."""

from dataclasses import dataclass
from typing import Iterator

from session import Plan

BLOCKS = ["Shared Hit", "Shared Read", "Local Hit", "Local Read", "Temp Read", "Temp Written"]


@dataclass
class Effort:
    buffers: int
    # Out of scans, in all loops.
    rows: float
    # How far that may be off: EXPLAIN rounds the mean of a node's loops.
    rounding: float

    def __str__(self) -> str:
        return f"{self.buffers:,} buffers, {self.rows:,.0f} rows out of scans"


def nodes(node: Plan) -> Iterator[Plan]:
    yield node
    for child in node.get("Plans", []):
        yield from nodes(child)


def is_scan(node: Plan) -> bool:
    """Leave out those whose rows another scan has too, so that each row counts once."""
    kind = node["Node Type"]
    if kind == "Custom Scan":
        return "Alias" in node and not any(
            child.get("Alias") == node["Alias"] for child in node.get("Plans", []))
    return kind.endswith("Scan") and kind not in ("Subquery Scan", "Bitmap Index Scan")


def effort_of(plan: Plan) -> Effort:
    scans = [(node["Actual Rows"], node["Actual Loops"]) for node in nodes(plan) if is_scan(node)]
    # From 18 on, rows have two decimals.
    return Effort(sum(plan[f"{kind} Blocks"] for kind in BLOCKS),
                  sum(rows * loops for rows, loops in scans),
                  sum(loops * (0.5 if isinstance(rows, int) else 0.005)
                      for rows, loops in scans if loops > 1))
