"""Compares the two runs that scripts/test-postgres.sh made. Any finding is a failure.

usage: report.py SUITE LOGS
"""

import difflib
import re
import sys
from collections import Counter
from pathlib import Path
from textwrap import indent

from answers import agree
from serverlog import ServerLog
from transcript import Script, read_lines

SHOWN_PER_TEST = 5
SHOWN_LINES = 12
FAILURE = re.compile(r"ERROR:  |WARNING:  could not index ")


class Report:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.findings: list[str] = []
        self.per_test: Counter[str] = Counter()

    def add(self, test: str, title: str, *parts: list[str]) -> None:
        """Keeps all of a finding, and prints the beginnings of a test's first few."""
        self.findings.append("\n".join([title, *(line for part in parts for line in part)]))
        self.per_test[test] += 1
        if self.per_test[test] <= SHOWN_PER_TEST:
            print(f"FAILED  {title}")
            for part in parts:
                print(indent("\n".join(part[:SHOWN_LINES]), " " * 8))

    def close(self) -> int:
        self.path.write_text("".join(f"{finding}\n\n" for finding in self.findings))
        if not self.findings:
            print("0 findings")
            return 0
        places = ", ".join(f"{test} ({count})" for test, count in self.per_test.items())
        print(f"{len(self.findings)} findings, in full in {self.path}: {places}")
        return 1


def difference(control: list[str], filtered: list[str]) -> list[str]:
    """What was added comes first, so that an error is not cut off by the rows it replaced."""
    lines = list(difflib.unified_diff(control, filtered, n=0))[2:]
    return [line for sign in "+-" for line in lines if line.startswith(sign)]


def failures(outputs: dict[int, list[str]]) -> set[int]:
    return {line for line, output in outputs.items() if any(map(FAILURE.match, output))}


def compare(suite: Path, logs: Path, test: str, report: Report) -> tuple[int, int]:
    """Returns how many outputs there were, and how many of the control's are stray errors."""
    script = Script(suite / "sql" / f"{test}.sql")
    control, filtered = (script.split(read_lines(logs / run / "results" / f"{test}.out"))
                         for run in ("control", "filtered"))
    # A test has an expected file for each way in which PostgreSQL may be built.
    expected = [script.split(read_lines(path)) for pattern in (f"{test}.out", f"{test}_[0-9].out")
                for path in (suite / "expected").glob(pattern)]
    # Where a B-tree spoils the control's output, ccf may give that of a table with no index.
    # Only the file nearest to the control counts, as the others excuse other errors.
    stock = max(expected, key=lambda outputs: sum(
        outputs.get(line) == output for line, output in control.items()))

    lines = sorted(control.keys() | filtered.keys())
    for line in lines:
        before, after = control.get(line, []), filtered.get(line, [])
        statement = script.statement(line) if line >= 0 else ""
        if not any(agree(statement, reference, after)
                   for reference in (before, stock.get(line, []))):
            report.add(test, f"{test}.sql:{line + 1}", statement.split("\n"),
                       difference(before, after))
    return len(lines), len(failures(control) - failures(stock))


def main(suite: Path, logs: Path) -> int:
    report = Report(logs / "findings.txt")
    log = ServerLog(logs / "filtered" / "server.log")
    for run, crashes in (("control", ServerLog(logs / "control" / "server.log").crashes()),
                         ("filtered", log.crashes())):
        for crash in crashes:
            report.add("crashes", f"the {run} server", crash.split("\n"))

    # In the order of the run, as one fault can cause all that follow.
    results = sorted((logs / "control" / "results").iterdir(),
                     key=lambda path: path.stat().st_mtime_ns)
    counts = [compare(suite, logs, path.stem, report) for path in results]

    checked = (logs / "filtered" / "check.log").read_text().splitlines()
    if not all(line.isdigit() for line in checked):
        report.add("check.sql", "check.sql", checked)
    filtered = len(log.filtered_plans())
    if not filtered:
        report.add("coverage", "no statement was filtered, so no filter was tested")

    print(f"{len(results)} files: {sum(outputs for outputs, _ in counts)} outputs compared; "
          f"the control's B-trees make {sum(stray for _, stray in counts)} statements fail")
    print(f"{filtered} statements filtered; in {len(log.thinned_plans())}, rows were removed")
    return report.close()


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), Path(sys.argv[2])))
