"""What the filters of an executed plan did."""

import re
from typing import Iterator

from effort import nodes
from session import Plan
from tenants import BARRED

JOINS = ("Hash Join", "Merge Join", "Nested Loop")
GROUPERS = ("Aggregate", "Group", "Unique", "WindowAgg", "SetOp")
COMPUTED = re.compile(r" [-+*/%] |\w\(")
INPUT = re.compile(r"current_setting|\$\d")
COMPOSITE = re.compile(r"\(\w+\.\w+, ")

# What a long enough run has to see collected keys do.
COLLECTED = {
    "tap": "a tap's keys removed rows",
    "prescan": "a prescan's keys removed rows",
    "chain": "a prescan was filtered itself",
    "inherited": "keys removed rows before a subquery grouped them",
    "computed": "keys were compared with an expression",
    "composite": "keys of two columns removed rows",
    "gathered": "keys removed rows below a Gather",
    "seek": "a scan of a B-tree skipped ahead",
    "picked": "another index picked a CCF Scan's rows by the keys",
}
# And what it has to see where there are policies and security barriers.
PROTECTED = {
    "protected index": "a protected table's index removed rows",
    "protected scan": "a CCF Scan of a protected table removed rows",
    "barrier": "a filter removed rows inside a security barrier",
    "protected probe": "a CCF Probe removed rows after a policy",
    "protected look-up": "a look-up in a protected table was skipped",
}
# And before look-ups.
LOOK_UPS = {
    "subquery look-up": "a correlated subquery was skipped",
    "join look-up": "a nested loop's inner scan was skipped",
    "partition look-up": "a look-up in a partition or child was skipped",
    "composite look-up": "a look-up by a key of two columns was skipped",
}
SKIPPED = "Look-ups Skipped by CCF"


def is_collector(node: Plan) -> bool:
    return node.get("Custom Plan Provider") == "CCF Collect"


def is_prescan(node: Plan) -> bool:
    return is_collector(node) and node["Parent Relationship"] == "InitPlan"


def descents(node: Plan, above: list[Plan]) -> Iterator[tuple[Plan, list[Plan]]]:
    """Yield each node with those above it, the nearest first."""
    yield node, above
    for child in node.get("Plans", []):
        yield from descents(child, [node] + above)


def collected_firings(key: str, above: list[Plan], collectors: set[bool]) -> set[str]:
    types = [node["Node Type"] for node in above]
    consumers = [kind for kind in types if kind in JOINS + GROUPERS]
    in_prescan = any(map(is_prescan, above))
    # A filter does not name its collector, so a plan with both kinds says little.
    return {name for name, fired in {
        "tap": collectors == {False},
        "prescan": collectors == {True} or in_prescan,
        "chain": in_prescan,
        "inherited": not in_prescan and consumers and consumers[0] in GROUPERS,
        "computed": COMPUTED.search(key),
        "composite": COMPOSITE.match(key),
        "gathered": any(kind.startswith("Gather") for kind in types),
    }.items() if fired}


def firings(plan: Plan) -> set[str]:
    """Name the things that happened: those in COLLECTED, and the few below."""
    collectors = {is_prescan(node) for node in nodes(plan) if is_collector(node)}
    found = set()
    for node, above in descents(plan, []):
        filters = node.get("CCF Filters", [])
        found |= {name for name, fired in {
            "parallel": node["Node Type"].startswith("Gather"),
            "foreign": node["Node Type"] == "Foreign Scan",
            "shipped": "ccf_contains(" in node.get("Remote SQL", ""),
            "collected for a shard": "Filter Size" in node and any("Source" in f for f in filters),
            "collector": is_collector(node),
            "prescan of an input": any(map(is_prescan, above)) and node["Actual Loops"]
            and INPUT.search(node.get("Filter", "")),
            "seek": node.get("Seeks by CCF"),
            "picked": node.get("Index Look-ups by CCF"),
            "skipped pages": node.get("Pages Skipped by CCF"),
            "removed rows": node.get("Rows Removed by CCF"),
        }.items() if fired}
        for test in filters:
            if test.get("Rows Removed"):
                found.add("removed rows")
                found |= (collected_firings(test["Key"], above, collectors)
                          if "Source" in test else {"index"})
    return found


def scanned(node: Plan) -> Plan:
    """Return the scan whose rows a node filters, which may be the node itself."""
    children = [child for child in node.get("Plans", [])
                if child["Parent Relationship"] not in ("InitPlan", "SubPlan")]
    return scanned(children[0]) if children and "Relation Name" not in node else node


def protected_firings(plan: Plan, protected: set[str]) -> set[str]:
    """Name the things in PROTECTED that happened, given the tables under policies."""
    def is_protected(name: str) -> bool:
        # Children and indexes are named after their table.
        return name.partition("_")[0] in protected

    found = set()
    for node in nodes(plan):
        fired = [test for test in node.get("CCF Filters", []) if test.get("Rows Removed")]
        if any(is_protected(test.get("Index", "")) for test in fired):
            found.add("protected index")
        if fired and scanned(node).get("Alias", "").startswith(BARRED):
            found.add("barrier")
        if not is_protected(scanned(node).get("Relation Name", "")):
            continue
        if node.get(SKIPPED):
            found.add("protected look-up")
        elif fired:
            found.add("protected scan" if node.get("Custom Plan Provider") == "CCF Scan" else
                      "protected probe")
    return found


def look_up_firings(plan: Plan) -> set[str]:
    """Name the things in LOOK_UPS that happened."""
    found = set()
    for node, above in descents(plan, []):
        if not node.get(SKIPPED):
            continue
        path = [node] + above
        found |= {name for name, fired in {
            "subquery look-up": any(n.get("Parent Relationship") == "SubPlan" for n in path),
            "join look-up": any(n.get("Parent Relationship") == "Inner"
                                and parent["Node Type"] == "Nested Loop"
                                for n, parent in zip(path, above)),
            "partition look-up": node.get("Parent Relationship") == "Member",
            "composite look-up": any(re.match(r"\(.*, ", test["Key"])
                                     for test in node.get("CCF Filters", [])),
        }.items() if fired}
    return found


def pruned_source_fired(plan: Plan) -> bool:
    """Did the indexes of a table that lost partitions as the plan started remove rows?"""
    pruned = {scanned(node).get("Relation Name", "").partition("_")[0]
              for node in nodes(plan) if node.get("Subplans Removed")}
    return any(test.get("Rows Removed") and "Index" in test
               and test["Index"].partition("_")[0] in pruned
               for node in nodes(plan) for test in node.get("CCF Filters", []))
