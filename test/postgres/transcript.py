"""Splits what psql printed for a test file into the output of each statement.

psql echoes each line of input as it reads it, so whatever is not the next line of input
is output, and belongs to the line echoed last.
"""

import re
from pathlib import Path

# Input that is echoed on no line of its own: how it begins, and its last line.
UNECHOED = [
    (re.compile(r"\b(stdin|from stdout)\b", re.I), re.compile(r"\\\.$")),
    (re.compile(r"^\\set ECHO (?!all)"), re.compile(r"\\set ECHO all")),
    (re.compile(r"^\\(q?echo|warn) -n "), re.compile(".")),
]
DOLLAR_QUOTE = re.compile(r"\$[A-Za-z_]*\$")
STATEMENT_END = re.compile(r"(?<!\\);\s*(--.*)?$|^\s*\\|\\g\w*\b[^']*$")


def read_lines(path: Path) -> list[str]:
    return path.read_bytes().decode(errors="backslashreplace").split("\n")


class Script:
    """A test's input. Lines are counted from 0."""

    def __init__(self, path: Path) -> None:
        self.lines = read_lines(path)

    def statement(self, last: int) -> str:
        """The statement that ends on a line; a semicolon in single quotes can cut it short."""
        # By itself, \gexec or the like runs the statement before it.
        first = last - 1 if self.lines[last].startswith("\\g") else last
        quotes = len(DOLLAR_QUOTE.findall("\n".join(self.lines[first:last + 1])))
        while first > 0 and (quotes % 2 or not STATEMENT_END.search(self.lines[first - 1])):
            first -= 1
            quotes += len(DOLLAR_QUOTE.findall(self.lines[first]))
        return "\n".join(line for line in self.lines[first:last + 1]
                         if line and not line.lstrip().startswith("--"))

    def split(self, printed: list[str]) -> dict[int, list[str]]:
        """The output that follows each line of input, for those that have any."""
        outputs: dict[int, list[str]] = {}
        last = -1
        expected = self.followers(last)
        for line in printed:
            if line in expected:
                last = expected[line]
                expected = self.followers(last)
            elif line or last in outputs:
                outputs.setdefault(last, []).append(line)
        for output in outputs.values():
            while not output[-1]:
                output.pop()
        return outputs

    def followers(self, last: int) -> dict[str, int]:
        """The lines that may be echoed next. After a COPY that fails, its data is."""
        starts = [last + 1]
        if last >= 0 and STATEMENT_END.search(self.lines[last]):
            statement = self.statement(last)
            for begins, ends in UNECHOED:
                for _ in begins.finditer(statement):
                    starts.append(self.find(starts[-1], ends) + 1)
        found = [self.find(start, re.compile(".")) for start in reversed(starts)]
        return {self.lines[n]: n for n in found if n < len(self.lines)}

    def find(self, start: int, pattern: re.Pattern[str]) -> int:
        return next((n for n in range(start, len(self.lines)) if pattern.match(self.lines[n])),
                    len(self.lines))
