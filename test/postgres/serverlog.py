"""Reads crashes, and the plans that auto_explain wrote, from a server's log."""

import re
from pathlib import Path

CRASH = re.compile(r"TRAP: |PANIC: |was terminated by signal"
                   # An assertion build only warns of these.
                   r"|WARNING:  (problem in |detected write past )")
FILTER = re.compile(r"^\s+CCF (Page )?Filter: ", re.M)
REMOVED = re.compile(r"^\s+(Rows Removed|Pages Skipped) by CCF: [1-9]| removed=[1-9]", re.M)


class ServerLog:
    def __init__(self, path: Path) -> None:
        # The further lines of an entry begin with a tab.
        self.entries = re.split(r"\n(?!\t)", path.read_text(errors="backslashreplace"))

    def crashes(self) -> list[str]:
        """Each with the entry after it, which names the statement of a failed process."""
        return ["\n".join(self.entries[n:n + 2]) for n, entry in enumerate(self.entries)
                if CRASH.search(entry.partition("\n")[0])]

    def filtered_plans(self) -> list[str]:
        return [entry for entry in self.entries if FILTER.search(entry)]

    def thinned_plans(self) -> list[str]:
        return [plan for plan in self.filtered_plans() if REMOVED.search(plan)]
