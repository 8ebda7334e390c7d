"""Cases that run one plan several times, with other inputs each time."""

import environment
import writes
from queries import QueryBuilder
from scope import OUTER, PARAMETER, SETTING
from statements import statement
from steps import Case, Step, single


def listed(items: list[str]) -> str:
    return f" ({', '.join(items)})" if items else ""


def with_parameters(builder: QueryBuilder) -> Case:
    """A generic plan, run again after a write or under other settings."""
    rng = builder.rng
    inputs = builder.scope.inputs
    inputs.style = PARAMETER
    query = statement(builder)
    case = single("EXECUTE q" + listed(inputs.constants(0)),
                  "SET LOCAL plan_cache_mode = force_generic_plan; "
                  f"PREPARE q{listed(inputs.types)} AS {query}")
    if rng.random() < 0.4:
        case.writes = True
        case.steps.append(Step(writes.passing_write(rng, builder.world)))
    if builder.scope.sensitivity:
        case.steps += [Step(f"SET LOCAL {setting}") for setting in environment.variation(rng)]
    if rng.random() < 0.1:
        case.steps.append(Step("SET LOCAL ccf.runtime_filters = off"))
    case.steps.append(Step("EXECUTE q" + listed(inputs.constants(1)), "again"))
    return case


def with_settings(builder: QueryBuilder) -> Case:
    """A cached plan that reads custom settings, as applications' policies do."""
    inputs = builder.scope.inputs
    inputs.style = SETTING
    query = statement(builder)
    case = single("EXECUTE q", inputs.assignment(0), f"PREPARE q AS {query}")
    case.steps += [Step(inputs.assignment(1)), Step("EXECUTE q", "again")]
    case.keeps_plan = True
    return case


def with_outer_references(builder: QueryBuilder) -> Case:
    """A subquery that is run for each row of a list."""
    inputs = builder.scope.inputs
    inputs.style = OUTER
    # The aggregate keeps it from being flattened, which would move its guards.
    query = f"(SELECT sum(hashtext(id)) FROM ({statement(builder)}) answer)"
    return single(builder.rng.choice([
        f"SELECT turn, {query} FROM {inputs.table()}",
        f"SELECT turn, total FROM {inputs.table()}, LATERAL {query} answers (total)"]))


def rescanned(builder: QueryBuilder) -> Case:
    """A subquery that is run again with no new input, at times after it was stopped early."""
    builder.scope.needs.add("enable_material = off")
    query = f"(SELECT id FROM ({statement(builder, many_rows=True)}) answer OFFSET 0) answers"
    turns = "generate_series(0, 2) turn"
    return single(builder.rng.choice([
        f"SELECT turn, count(id), sum(hashtext(id)) FROM {turns} "
        f"LEFT JOIN {query} ON hashtext(id) % 3 <> turn GROUP BY turn",
        f"SELECT turn, (SELECT sum(hashtext(id || turn)) FROM {query}) FROM {turns}",
        f"SELECT turn, (SELECT count(*) FROM (SELECT FROM {query} "
        f"LIMIT (ARRAY[1, NULL, 3])[turn + 1]) first) FROM {turns}"]))
