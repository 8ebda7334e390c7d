"""What the benchmark programs share: a connection, query files, tables and plots."""

import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psycopg2

Row = tuple[Any, ...]

STRING = r"'(?:[^']|'')*'"

# Okabe and Ito's palette, which readers with colour blindness can tell apart.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555"]


class Database:
    """One connection, in autocommit, by default to where the PG* variables point."""

    cold = False

    def __init__(self, dsn: str = "", /, **settings: object) -> None:
        self.dsn = dsn
        self.connect()
        for name, value in settings.items():
            self.set(name, value)

    def connect(self) -> None:
        self.connection = psycopg2.connect(self.dsn)
        self.connection.autocommit = True
        self.cursor = self.connection.cursor()

    def before_run(self) -> None:
        """Precedes each measured run, so that a cold database can empty its caches."""

    def run(self, sql: str, *parameters: object) -> list[Row]:
        self.cursor.execute(sql, parameters or None)
        return list(self.cursor.fetchall()) if self.cursor.description is not None else []

    def value(self, sql: str, *parameters: object) -> Any:
        return self.run(sql, *parameters)[0][0]

    def set(self, name: str, value: object) -> None:
        self.run("SELECT set_config(%s, %s, false)", name, str(value))

    def timed(self, sql: str) -> tuple[float, list[Row]]:
        """Seconds as the client sees them, planning included, and the answer."""
        start = time.perf_counter()
        rows = self.run(sql)
        return time.perf_counter() - start, rows


@dataclass
class Query:
    number: int
    # As in the file: $1 stands for the first of the arguments, which are SQL literals.
    text: str
    published_rows: int | None = None
    name: str = ""
    arguments: Sequence[str] = ()

    @property
    def sql(self) -> str:
        """The text with its arguments written in."""
        values = {f"${n}": value for n, value in enumerate(self.arguments, 1)}
        return re.sub(rf"{STRING}|\$\d+", lambda token: values.get(token[0], token[0]), self.text)

    @property
    def label(self) -> str:
        return self.name or str(self.number)


def group_of(name: str) -> str:
    """That of "report.sales" is "report", and a name without a dot has none."""
    return name.rpartition(".")[0]


def read_queries(path: Path) -> list[Query]:
    """One query a line.

    A count may follow it, as in "; -- 715", or a name and any arguments: "; -- q14a ('x', 2)".
    """
    queries: list[Query] = []
    for line in map(str.strip, path.read_text().splitlines()):
        if line and not line.startswith("--"):
            query = Query(len(queries) + 1, line)
            if match := re.fullmatch(r"(.+); -- (?:(\d+)|(\w[\w.-]*)(?: \((.*)\))?)", line):
                query.text, count, query.name, arguments = match.groups("")
                query.arguments = re.findall(rf"{STRING}|[^,\s]+", arguments)
                query.published_rows = int(count) if count else None
            queries.append(query)
    return queries


def parse_settings(settings: Iterable[str]) -> dict[str, str]:
    """Each is NAME=VALUE; of two values, the later counts."""
    return dict(setting.partition("=")[::2] for setting in settings)


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Pads the cells, so that it also reads well in a terminal."""
    cells = [list(header)] + [[str(cell) for cell in row] for row in rows]
    widths = [max(3, *map(len, column)) for column in zip(*cells)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in cells)


def data_block(name: str, rows: Iterable[Sequence[object]]) -> str:
    """Defines $name in a gnuplot script."""
    lines = "".join(" ".join(map(str, row)) + "\n" for row in rows)
    return f"${name} << END\n{lines}END\n"


def gnuplot(path: Path, width: int, height: int, script: str) -> None:
    styles = "".join(f"set linetype {i} linecolor rgb '{colour}' linewidth 2\n"
                     for i, colour in enumerate(COLOURS, 1))
    preamble = f"""
        set terminal svg size {width},{height} font 'sans-serif,12' noenhanced background 'white'
        set border 3 linecolor rgb '#555555'
        set tics nomirror
        set grid ytics linetype 1 linewidth 1 linecolor rgb '#e4e4e4'
        {styles}"""
    path.write_bytes(subprocess.run(["gnuplot"], input=(preamble + script).encode(),
                                    stdout=subprocess.PIPE, check=True).stdout)


def run_main(main: Callable[[], None]) -> None:
    """Runs a program, turning what its user can mend into a one-line error."""
    try:
        main()
    except (psycopg2.Error, OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"error: {str(error).strip()}")
    except KeyboardInterrupt:
        sys.exit(130)
