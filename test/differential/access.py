"""Cases whose role, tenant or policies change under a cached plan."""

from random import Random

import pruning
import tenants
import unread
from graphs import link
from model import World
from queries import QueryBuilder
from statements import statement
from steps import FORBIDDEN, Case, Step, single

# Returns the lines of a plan that name an index which the role may not use.  It takes
# every table to be read through its topmost parent, whose name starts those of its indexes.
DEFINITIONS = [r"""CREATE FUNCTION forbidden(query text) RETURNS SETOF text LANGUAGE plpgsql
AS $$ DECLARE line text; BEGIN
  FOR line IN EXECUTE 'EXPLAIN ' || query LOOP
    CONTINUE WHEN line !~ 'CCF.*:';
    RETURN QUERY SELECT line FROM pg_class c JOIN pg_am a ON a.oid = c.relam
      WHERE c.oid IN (SELECT to_regclass(m[1]) FROM regexp_matches(line, '\mt\d_\w+', 'g') m)
      AND amname = 'ccf' AND row_security_active(to_regclass(left(c.relname, 2)))
      AND NOT EXISTS (SELECT FROM pg_class leaf WHERE relkind = 'i'
        AND (leaf.oid = c.oid OR leaf.oid IN (SELECT relid FROM pg_partition_tree(c.oid)))
        AND 'filter_under_rls=on' = ANY (reloptions));
  END LOOP; END $$"""]


def revision(rng: Random, world: World) -> Step:
    """Change one of the things that a cached plan has to follow."""
    dice = rng.random()
    if dice < 0.2:
        return Step(f"SET LOCAL {tenants.tenant_setting(rng, world)}")
    if dice < 0.4:
        return Step(f"SET LOCAL role = {rng.choice(tenants.ROLES + [tenants.SUPERUSER])}")
    if dice < 0.7:
        changes = [tenants.allow_indexes([leaf for t in world.tables for leaf in t.leaves],
                                         rng.random() < 0.2)]
    else:
        changes = [tenants.change_access(rng, world, t) for t in rng.sample(world.tables, 2)]
    # The role is put back: a new one would have the plan made again by itself.
    return Step("; ".join(["SELECT set_config('app.role', current_setting('role'), true)",
                           f"SET LOCAL role = {tenants.SUPERUSER}", *changes,
                           "SELECT set_config('role', current_setting('app.role'), true)"]))


def revised(builder: QueryBuilder) -> Case:
    """A prepared statement, run again after each change."""
    rng = builder.rng
    builder.parents_only = rng.random() < 0.7
    # Few random statements have an index to lose.
    if not builder.shape and rng.random() < 0.6:
        builder.shape = pruning.pruned_join
    case = single("EXECUTE q", f"PREPARE q AS {statement(builder)}")
    for turn in range(2):
        case.steps += [revision(rng, builder.world), Step("EXECUTE q", f"turn {turn}")]
        if builder.parents_only:
            case.steps.append(Step("SELECT forbidden('EXECUTE q')", FORBIDDEN))
    return case


def without_tenant(builder: QueryBuilder) -> Case:
    """A policy that fails once the tenant is gone, on a table that need not be read."""
    rng = builder.rng
    unread.expect_failure(builder)
    table = rng.choice(builder.world.tables)
    source = builder.scan(table, table.view if rng.random() < 0.3 else "")
    # Any other table's policy would fail too, and hide the difference.
    others = [t for t in builder.world.tables if t is not table]
    target, writes = unread.barren_target(builder, rng.choice(others))
    if rng.random() < 0.3:
        writes.append(f"DELETE FROM {table.name}")
    before = "; ".join([f"SET LOCAL role = {tenants.SUPERUSER}", *writes,
                        *(f"ALTER TABLE {t.name} DISABLE ROW LEVEL SECURITY" for t in others),
                        f"SET LOCAL role = {rng.choice(tenants.ROLES)}"])
    case = single("EXECUTE q", before,
                  f"PREPARE q AS SELECT count(*) FROM {target.sql} {rng.choice(['', 'LEFT '])}"
                  f"JOIN {source.sql} ON {link(builder, target, source, 'k')}",
                  changes=bool(writes))
    case.steps += [Step(f"SET LOCAL {tenants.NO_TENANT}"), Step("EXECUTE q", "again")]
    return case
