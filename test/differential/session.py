"""The connection: runs cases, and remembers enough to repeat a failure."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import psycopg2  # type: ignore

import datatypes
import shards
from steps import Case, Step

QUERY_CANCELED = "57014"
REFERENCE = ["ccf.pushdown = off"]
# Most queries take a few milliseconds, and the odd one never ends.
TIMEOUT = "statement_timeout = '2s'"
LONG_TIMEOUT = "statement_timeout = '10s'"
# For a second try: nearly all that run long do so in a nested loop.
PATIENT = [LONG_TIMEOUT, "enable_nestloop = off"]
CLEAN_UP = "ROLLBACK; CLOSE ALL; DEALLOCATE ALL"
SESSION_SETTINGS = """SET client_min_messages = error;
SET synchronous_commit = off;
SET jit = off;
SET search_path = differential, differential_types, public"""
FEATURES = f"""
    SELECT EXISTS (SELECT FROM pg_collation WHERE collname = 'und-x-icu')
           AND getdatabaseencoding() = 'UTF8',
           EXISTS (SELECT FROM pg_available_extensions WHERE name = 'citext'),
           pg_jit_available(),
           EXISTS (SELECT FROM pg_available_extensions WHERE name = 'postgres_fdw')
           AND {shards.SOCKET} <> ''
"""

Row = tuple[Any, ...]


class StatementFailed(Exception):
    """A statement that has to succeed did not, or the server went away."""


@dataclass
class Outcome:
    """The rows that a case gave, or its error."""

    rows: Counter[Row] = field(default_factory=Counter)
    sqlstate: str = ""
    message: str = field(default="", compare=False)


def script(steps: list[Step], settings: list[str]) -> list[Step]:
    begin = "; SET LOCAL ".join(["BEGIN", TIMEOUT] + settings)
    first, *rest = steps
    return [Step(f"{begin};\n{first.sql}", first.label), *rest]


def reference_steps(case: Case) -> list[Step]:
    return [Step(step.reference or step.sql, step.label)
            for step in case.steps]


class Session:
    """A superuser's connection, working in two schemas of its own."""

    def __init__(self) -> None:
        self.connect()
        self.cursor.execute("SET jit = on")
        self.cursor.execute(FEATURES)
        self.features = datatypes.Features(*self.cursor.fetchone())
        self.reconnect()

        # The statements that lead to the current state.
        self.history = [SESSION_SETTINGS]
        for sql in ["CREATE EXTENSION IF NOT EXISTS ccf SCHEMA public",
                    "DROP SCHEMA IF EXISTS differential_types, differential "
                    "CASCADE",
                    "CREATE SCHEMA differential_types",
                    *datatypes.definitions(self.features),
                    *(shards.definitions() if self.features.loopback else [])]:
            self.apply(sql)
        self.preamble = list(self.history)

    def connect(self) -> None:
        self.connection = psycopg2.connect("")
        self.connection.autocommit = True
        self.cursor = self.connection.cursor()
        self.cursor.execute(SESSION_SETTINGS)

    def reconnect(self) -> None:
        """Be rid of LLVM, which each parallel worker would have to load too."""
        self.cursor.execute("DISCARD TEMP")
        self.connection.close()
        self.connect()

    def start_world(self) -> None:
        self.apply("DISCARD TEMP; DROP SCHEMA IF EXISTS differential CASCADE")
        self.history = list(self.preamble)
        self.apply("CREATE SCHEMA differential")

    def close(self) -> None:
        self.apply("DISCARD TEMP; "
                   "DROP SCHEMA differential, differential_types CASCADE")
        self.apply(shards.DROP_SERVERS)
        self.connection.close()

    def apply(self, sql: str) -> None:
        """Run and commit a statement that must succeed."""
        self.history.append(sql)
        try:
            self.cursor.execute(sql)
        except psycopg2.Error as error:
            raise StatementFailed(str(error)) from error

    def run(self, steps: list[Step], settings: list[str],
            remember: bool = False) -> Outcome:
        """Run steps in a transaction, and roll it back."""
        steps = script(steps, settings)
        statements = [step.sql for step in steps] + [CLEAN_UP]
        outcome = Outcome()
        try:
            for step in steps:
                self.cursor.execute(step.sql)
                if step.label:
                    outcome.rows.update((step.label, *row)
                                        for row in self.cursor.fetchall())
        except psycopg2.Error as error:
            if self.connection.closed or not error.pgcode:
                self.history += statements
                raise StatementFailed(str(error)) from error
            outcome = Outcome(Counter(), error.pgcode, str(error))
        self.clean_up()
        if remember:
            self.history += statements
        return outcome

    def clean_up(self) -> None:
        # A timeout that fires as a statement ends can hit the next one.
        try:
            self.cursor.execute(CLEAN_UP)
        except psycopg2.errors.QueryCanceled:
            self.cursor.execute(CLEAN_UP)

    def explain(self, case: Case) -> str:
        """Return the case's plan as executed; nothing if that takes too long."""
        *before, query = case.explain
        steps = script([Step(sql) for sql in before] + [Step(
            f"EXPLAIN (ANALYZE, VERBOSE, TIMING OFF) {query}")],
            case.settings)
        plan = ""
        try:
            for step in steps:
                self.cursor.execute(step.sql)
            plan = "\n".join(line for line, in self.cursor.fetchall())
        except psycopg2.Error as error:
            if error.pgcode != QUERY_CANCELED:
                self.history += [step.sql for step in steps]
                raise StatementFailed(str(error)) from error
        self.clean_up()
        return plan
