"""Failures, grouped by kind, and the psql scripts that repeat them."""

import re
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Failure:
    """A difference, or the error of a statement that has to succeed."""

    kind: str
    details: str
    script: list[str]
    # Told of even if it is not the first of its kind.
    own_script: bool = False
    # More work of one kind, made up for by less of the other.
    trade: bool = False


def headline(message: str) -> str:
    """Return an error's first line, less its names and numbers."""
    return re.sub(r'"[^"]*"|\(.*?\)|\d+', "_", message.partition("\n")[0])


class Failures:
    """Counts each kind, and tells of its first at once: a long run may be cut short."""

    def __init__(self, directory: Path | None, mode: str) -> None:
        self.directory = directory
        # The options that a seed needs to mean the same again.
        self.mode = mode
        self.counts: Counter[str] = Counter()
        self.first: dict[str, str] = {}

    def add(self, failure: Failure, seed: int, compared: int) -> None:
        self.counts[failure.kind] += 1
        if failure.kind in self.first and not failure.own_script:
            return
        place = f"{self.mode}--seed {seed} --queries 1, after {compared} queries"
        script = "".join(f"{sql};\n" for sql in failure.script)
        if self.directory:
            self.directory.mkdir(parents=True, exist_ok=True)
            path = self.directory / f"{seed}-{self.counts.total()}.sql"
            path.write_text(script)
            place += f", {path}"
        elif not self.first:
            sys.stderr.write(script)
        self.first.setdefault(failure.kind, place)
        for line in [f"{failure.kind}: {place}", *filter(None, failure.details.splitlines())]:
            print(f"# {line}", flush=True)

    def verdicts(self) -> list[tuple[bool, str]]:
        return [(False, f"{count} of: {kind}; first at {self.first[kind]}")
                for kind, count in self.counts.most_common()]
