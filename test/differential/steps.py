"""A case: the statements of one short transaction, and its settings."""

from dataclasses import dataclass, field

# The label of a step whose rows are all that the recording functions may be given from then on.
VISIBLE = "visible"
# That of a step whose rows are lines of a plan that name an index the role may not use.
FORBIDDEN = "forbidden"


@dataclass
class Step:
    """A statement.  Rows of steps with the same label are compared as one."""

    sql: str
    label: str = ""
    # What the reference run executes instead.
    reference: str = ""


@dataclass
class Case:
    """Steps to run in a transaction that is then rolled back."""

    steps: list[Step]
    # What EXPLAIN ANALYZE is asked about, after the steps' preparations.
    explain: list[str]
    writes: bool = False
    settings: list[str] = field(default_factory=list)
    # Those of the settings that no run can do without.
    required: list[str] = field(default_factory=list)
    traits: set[str] = field(default_factory=set)
    # Planning it again midway may fail, with filters or without.
    keeps_plan: bool = False


def single(sql: str, *before: str, changes: bool = False) -> Case:
    return Case([Step(s) for s in before] + [Step(sql, "rows")],
                [*before, sql], changes)
