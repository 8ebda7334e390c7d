"""The connection: runs cases, and remembers enough to repeat a failure."""

import time
import uuid
from collections import Counter, deque
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from typing import Any

import psycopg2  # type: ignore

import access
import datatypes
import environment
import privacy
import shards
import tenants
import vaults
from steps import VISIBLE, Case, Step

QUERY_CANCELED = "57014"
REFERENCE = ["ccf.pushdown = off"]
# Most queries take a few milliseconds, and the odd one never ends.
TIMEOUT = "statement_timeout = '500ms'"
LONG_TIMEOUT = "statement_timeout = '5s'"
# For a second try: nearly all that run long do so in a nested loop.
PATIENT = [LONG_TIMEOUT, "enable_nestloop = off"]
CLEAN_UP = "ROLLBACK; CLOSE ALL; DEALLOCATE ALL"
SESSION_SETTINGS = f"""SET client_min_messages = error;
SET synchronous_commit = off;
SET jit = off;
{environment.HOME}"""
FEATURES = f"""
    SELECT EXISTS (SELECT FROM pg_collation WHERE collname = 'und-x-icu')
           AND getdatabaseencoding() = 'UTF8',
           EXISTS (SELECT FROM pg_available_extensions WHERE name = 'citext'),
           pg_jit_available(),
           EXISTS (SELECT FROM pg_available_extensions WHERE name = 'postgres_fdw')
           AND {shards.SOCKET} <> '',
           current_setting('server_version_num')::int / 10000
"""
PROTECTED = "SELECT relname FROM pg_class WHERE relrowsecurity AND row_security_active(oid)"
# How long a server may take to come back after a crash.
RECOVERY_SECONDS = 60

Row = tuple[Any, ...]
# A node of what EXPLAIN (FORMAT JSON) gives.
Plan = dict[str, Any]


class StatementFailed(Exception):
    """A statement that has to succeed did not, or the server went away."""


@dataclass
class Outcome:
    """The rows that a case gave, or its error."""

    rows: Counter[Row] = field(default_factory=Counter)
    sqlstate: str = ""
    message: str = field(default="", compare=False)
    # What the recording functions were given that no visible row holds.
    leaked: set[str] = field(default_factory=set, compare=False)


def script(steps: list[Step], settings: list[str]) -> list[Step]:
    begin = "; SET LOCAL ".join(["BEGIN", TIMEOUT] + settings)
    first, *rest = steps
    return [Step(f"{begin};\n{first.sql}", first.label), *rest]


def transcript(steps: list[Step], settings: list[str]) -> list[str]:
    return [step.sql for step in script(steps, settings)] + [CLEAN_UP]


def reference_steps(case: Case) -> list[Step]:
    return [Step(step.reference or step.sql, step.label)
            for step in case.steps]


def connect(**options: str) -> Any:
    connection = psycopg2.connect("", **options)
    connection.autocommit = True
    return connection


def administer(sql: str) -> None:
    """Run a statement from the database that the environment names."""
    deadline = time.monotonic() + RECOVERY_SECONDS
    while True:
        try:
            with closing(connect()) as connection:
                connection.cursor().execute(sql)
            return
        except psycopg2.OperationalError as error:
            # Just after a crash, the server may still accept a connection and then end it.
            recovering = any(text in str(error) for text in (
                "the database system is", "server closed the connection"))
            if not recovering or time.monotonic() > deadline:
                raise
            time.sleep(0.5)


class Session:
    """A superuser's connection to a database of its own.

    Runs that share a server then neither wait for each other's snapshots nor
    drop each other's objects.
    """

    def __init__(self) -> None:
        self.database = f"differential_{uuid.uuid4().hex[:12]}"
        administer(f"CREATE DATABASE {self.database} TEMPLATE template0")
        self.connect()
        try:
            self.prepare()
        except StatementFailed:
            self.close()
            raise

    def prepare(self) -> None:
        self.cursor.execute("SET jit = on")
        self.cursor.execute(FEATURES)
        self.features = datatypes.Features(*self.cursor.fetchone())
        self.reconnect()

        # The statements that lead to the current state.  They can be run twice.
        self.history = [SESSION_SETTINGS]
        for sql in ["CREATE EXTENSION IF NOT EXISTS ccf SCHEMA public",
                    "DROP SCHEMA IF EXISTS differential_types, differential "
                    "CASCADE",
                    "CREATE SCHEMA differential_types",
                    *datatypes.definitions(self.features),
                    *environment.definitions(self.features),
                    *tenants.DEFINITIONS, *access.DEFINITIONS, *privacy.definitions(),
                    *vaults.definitions(),
                    *(shards.definitions() if self.features.loopback else [])]:
            self.apply(sql)
        self.preamble = list(self.history)

    def connect(self) -> None:
        self.connection = connect(dbname=self.database)
        # A list would keep only the last 50.
        self.connection.notices = deque()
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
        self.connection.close()
        # The shards' connections may not have ended yet.
        administer(f"DROP DATABASE IF EXISTS {self.database} WITH (FORCE)")

    def apply(self, sql: str) -> None:
        """Run and commit a statement that must succeed."""
        self.history.append(sql)
        try:
            self.cursor.execute(sql)
        except psycopg2.Error as error:
            raise StatementFailed(f"{sql.split()[0]}: {error}") from error

    def execute(self, sql: str, visible: set[str] | None, outcome: Outcome) -> None:
        """Run a statement, and note what it gave the recording functions, even if it fails."""
        self.connection.notices.clear()
        try:
            self.cursor.execute(sql)
        finally:
            if visible is not None:
                outcome.leaked |= privacy.received(self.connection.notices) - visible

    def run(self, steps: list[Step], settings: list[str],
            remember: bool = False) -> Outcome:
        """Run steps in a transaction, and roll it back."""
        statements = transcript(steps, settings)
        outcome = Outcome()
        visible: set[str] | None = None
        try:
            for step in script(steps, settings):
                self.execute(step.sql, visible, outcome)
                rows = self.cursor.fetchall() if step.label else []
                outcome.rows.update((step.label, *row) for row in rows)
                if step.label == VISIBLE:
                    visible = {value for value, in rows}
        except psycopg2.Error as error:
            if self.connection.closed or not error.pgcode:
                self.history += statements
                raise StatementFailed(str(error)) from error
            outcome = replace(outcome, rows=Counter(), sqlstate=error.pgcode, message=str(error))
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

    def explain(self, case: Case) -> dict[str, Any]:
        """Return what EXPLAIN ANALYZE says of the case; nothing if that takes too long.

        "Protected" is added: the tables whose policies apply to the case's role.
        """
        *before, query = case.explain
        steps = script([Step(sql) for sql in before] + [Step(
            f"EXPLAIN (ANALYZE, VERBOSE, TIMING OFF, FORMAT JSON) {query}")],
            case.settings)
        explained = {}
        try:
            for step in steps:
                self.cursor.execute(step.sql)
            # PostgreSQL writes invalid JSON for a MERGE into several tables.
            with suppress(*[ValueError] * query.startswith("MERGE")):
                explained = self.cursor.fetchone()[0][0]
            if explained and "tenants" in case.traits:
                self.cursor.execute(PROTECTED)
                explained["Protected"] = {name for name, in self.cursor.fetchall()}
        except psycopg2.Error as error:
            if error.pgcode != QUERY_CANCELED:
                self.history += [step.sql for step in steps]
                raise StatementFailed(f"EXPLAIN: {error}") from error
        self.clean_up()
        return explained

    def plan(self, query: str, options: str, settings: list[str]) -> Plan:
        """Return the top node of a query that has to succeed."""
        step, = script([Step(f"EXPLAIN ({options}, FORMAT JSON) {query}")], settings)
        try:
            self.cursor.execute(step.sql)
        except psycopg2.Error as error:
            self.history.append(step.sql)
            raise StatementFailed(f"EXPLAIN: {error}") from error
        plan: Plan = self.cursor.fetchone()[0][0]["Plan"]
        self.clean_up()
        return plan
