"""Runs a case with filters and without, and judges the outcomes."""

from collections import Counter

from failures import Failure, headline
from guards import GUARDS
from reach import count, count_coverage
from session import (LONG_TIMEOUT, PATIENT, QUERY_CANCELED, REFERENCE, Outcome,
                     Session, reference_steps, transcript)
from settings import PARALLEL, SERIAL
from steps import FORBIDDEN, Case, Step

# What a cast, a division, a domain or a scalar subquery raises for a bad value.
BAD_VALUE = ("22", "23514", "21000")


def describe(filtered: Outcome, reference: Outcome) -> str:
    if filtered.sqlstate or reference.sqlstate:
        return (f"with filters: {filtered.message or 'no error'}\n"
                f"without: {reference.message or 'no error'}")
    return (f"missing rows: {list(reference.rows - filtered.rows)[:5]}\n"
            f"extra rows: {list(filtered.rows - reference.rows)[:5]}")


def attempt(session: Session, steps: list[Step], choices: list[list[str]],
            remember: bool = False) -> tuple[Outcome, list[str]]:
    """Run the steps under each list of settings, until they finish in time."""
    for settings in choices:
        outcome = session.run(steps, settings, remember)
        if outcome.sqlstate != QUERY_CANCELED:
            break
    return outcome, settings


def classify(case: Case, filtered: Outcome, reference: Outcome) -> str:
    """Name the failure so that those of one fault mostly get one name."""
    if filtered.sqlstate.startswith(BAD_VALUE) and case.traits & GUARDS:
        symptom, traits = "a guard was passed over", case.traits & GUARDS
    elif filtered.sqlstate:
        symptom, traits = headline(filtered.message), set()
    elif reference.sqlstate:
        symptom, traits = f"only without filters: {headline(reference.message)}", set()
    elif any(label == FORBIDDEN for label, *_ in filtered.rows):
        symptom, traits = "an index was used without filter_under_rls", set()
    else:
        symptom, traits = "other rows", case.traits & {"shard", "settings", "tenants", "look-up"}
    return f"{symptom} ({', '.join(sorted(traits))})" if traits else symptom


def check_privacy(session: Session, case: Case, filtered: Outcome, settings: list[str],
                  tally: Counter[str]) -> Failure | None:
    if "decoy" in case.traits:
        count(tally, "decoy", True, bool(filtered.leaked))
        return None
    if not filtered.leaked:
        return None
    tally["compared"] += 1
    stock = session.run(case.steps, settings + REFERENCE + [LONG_TIMEOUT])
    kind = "a function was given a hidden value" + ", without filters too" * bool(stock.leaked)
    return Failure(kind, f"hidden: {[value[:60] for value in sorted(filtered.leaked)[:5]]}",
                   session.history + transcript(case.steps, settings) * (not case.writes))


def check_case(session: Session, case: Case, tally: Counter[str]) -> Failure | None:
    patient = PATIENT + case.required
    # The filtered run goes first, before the other one's writes, though
    # rolled back, have reached the indexes.
    filtered, settings = attempt(session, case.steps, [case.settings, patient],
                                 case.writes)
    if filtered.sqlstate.startswith(BAD_VALUE) and case.keeps_plan:
        # Other sessions' changes to the catalogs can cost a session its plans.
        filtered = session.run(case.steps, settings)
    if failure := check_privacy(session, case, filtered, settings, tally):
        return failure
    if filtered.sqlstate == QUERY_CANCELED:
        tally["timed out"] += 1
        return None
    steps = reference_steps(case)
    reference, _ = attempt(session, steps, [case.required + REFERENCE,
                                            patient + REFERENCE])
    if filtered != reference or filtered.sqlstate.startswith(BAD_VALUE):
        # Default settings are quicker, but only equal ones prove a fault, or excuse an error.
        reference = session.run(steps, settings + REFERENCE + [LONG_TIMEOUT])
    if reference.sqlstate == QUERY_CANCELED:
        tally["timed out"] += 1
        return None

    tally["compared"] += 1
    # A filter may spare a query the row that it would have failed on.
    if reference.sqlstate.startswith(BAD_VALUE) and (
            not filtered.sqlstate or filtered.sqlstate.startswith(BAD_VALUE)):
        # Many plans read a failing source, and that is no fault of the generator's.
        tally["errors"] += "failing source" not in case.traits
        return None
    if filtered != reference or filtered.sqlstate.startswith("XX"):
        script = session.history + transcript(case.steps, settings) * (not case.writes)
        kind = classify(case, filtered, reference)
        if PARALLEL[0] in settings and reference == session.run(case.steps, settings + SERIAL):
            kind += ", only in a parallel plan"
        return Failure(kind, describe(filtered, reference),
                       script + transcript(steps, settings + REFERENCE))
    if filtered.sqlstate:
        tally["errors"] += 1
    elif settings is patient:
        tally["retried"] += 1
    else:
        count_coverage(session, case, tally)
    return None
