"""What the clauses of a statement may refer to, besides columns and constants."""

from dataclasses import dataclass, field, replace
from typing import Optional

from datatypes import quote
from model import Column

# Each input has this many values, for as many executions of one plan.
ROUNDS = 3

# The ways for a value to reach a plan without the planner's folding it.
SUBQUERY = "subquery"
PARAMETER = "parameter"
SETTING = "setting"
OUTER = "outer reference"


@dataclass
class Inputs:
    """The values that a statement gets only when it runs."""

    style: str = SUBQUERY
    types: list[str] = field(default_factory=list)
    # By input, its text in each round.
    texts: list[list[Optional[str]]] = field(default_factory=list)

    def add(self, sql_type: str, texts: list[Optional[str]]) -> str:
        """Return an expression for a new input.  A setting cannot be NULL."""
        self.types.append(sql_type)
        self.texts.append(texts)
        number = len(self.types)
        if self.style == PARAMETER:
            return f"${number}"
        if self.style == SETTING:
            return f"current_setting('differential.p{number}')::{sql_type}"
        if self.style == OUTER:
            return f"inputs.p{number}"
        # Unnamed, two guards could be equal, and be factored out of their OR.
        return f"(SELECT {self.constants(1)[-1]} AS p{number})"

    def constants(self, turn: int) -> list[str]:
        """Return the values of one round."""
        return [f"{'NULL' if texts[turn] is None else quote(texts[turn])}::{sql_type}"
                for sql_type, texts in zip(self.types, self.texts)]

    def assignment(self, turn: int) -> str:
        """Return a statement that gives the settings the values of one round."""
        return "SELECT " + ", ".join(
            f"set_config('differential.p{n}', {quote(texts[turn])}, true)"
            for n, texts in enumerate(self.texts, 1))

    def table(self) -> str:
        """Return the FROM item that outer references lead to, a row for a round."""
        rows = [", ".join([str(turn)] + self.constants(turn)) for turn in range(ROUNDS)]
        names = ["turn"] + [f"p{n + 1}" for n in range(len(self.types))]
        return f"(VALUES ({'), ('.join(rows)})) inputs ({', '.join(names)})"


@dataclass
class Scope:
    """Where a clause stands.  The scopes of one statement share inputs and traits."""

    # Columns of enclosing queries.
    outer: list[Column] = field(default_factory=list)
    inputs: Inputs = field(default_factory=Inputs)
    # Index predicates allow only immutable expressions.
    immutable: bool = False
    # Parts of the statement may be sent to shards.
    sharded: bool = False
    # The share of clauses that would fail without the guard within them.
    hazards: float = 0
    # The share of WHERE clauses that would fail without a One-Time Filter.
    gates: float = 0
    # The share of operands that depend on the session's settings.
    sensitivity: float = 0
    # Which such things the statement has; failures are grouped by them.
    traits: set[str] = field(default_factory=set)
    # Settings without which PostgreSQL itself might pass over a guard.
    needs: set[str] = field(default_factory=set)

    def within(self, columns: list[Column]) -> "Scope":
        """Return the scope of a subquery that can see the columns."""
        return replace(self, outer=self.outer + columns)
