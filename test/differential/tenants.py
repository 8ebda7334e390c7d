"""What an application's schema has: tenants, roles, policies and security barriers."""

from random import Random
from typing import Iterator

from datatypes import MOMENTS, patterned, quote
from model import Column, Table, World
from predicates import restriction
from scope import Scope

# A new role would outlive the database.  These two have no rights to any table.
ROLES = ["pg_read_all_settings", "pg_read_all_stats"]
SUPERUSER = "none"
SETTING = "current_setting('app.tenant')"
# What a connection has once a transaction's setting is gone.  No number or uuid reads it.
NO_TENANT = "app.tenant = ''"
DAYS = 12
# A table's alias in its view, by which a plan shows what lies behind a barrier.
BARRED = "barred"

DEFINITIONS = [
    "CREATE FUNCTION current_tenant() RETURNS text STABLE PARALLEL SAFE "
    f"LANGUAGE plpgsql AS $$ BEGIN RETURN {SETTING}; END $$",
    "GRANT USAGE ON SCHEMA differential_types TO PUBLIC",
    "GRANT ALL ON preferences TO PUBLIC",
]


def columns(rng: Random) -> list[Column]:
    """Return "tenant" and "day".  Their values sort as their ordinals do."""
    tenant = rng.choice([
        patterned(["int4", "int4", "int8", "int2"], "{n}"),
        patterned(["uuid"], "00000000-0000-4000-8000-{n:012x}"),
        patterned(["text", "text", "varchar"], "tenant {n}")])
    day = rng.choice([patterned(["int4", "int8"], "{n}"), patterned(MOMENTS, "2020-01-{next:02}")])
    return [Column("tenant", tenant, rng.choice(tenant.types), rng.choice([2, 2, 3]), "tenant"),
            Column("day", day, rng.choice(day.types), DAYS, "day")]


def tenant_setting(rng: Random, world: World) -> str:
    column = world.tables[0].column("tenant")
    ordinal = rng.randrange(column.distinct) if rng.random() < 0.97 else column.distinct
    return f"app.tenant = {quote(column.family.spell(rng, ordinal, column.type))}"


def role_setting(rng: Random) -> str:
    return f"role = {rng.choices(ROLES + [SUPERUSER], [7, 2, 1])[0]}"


def current(rng: Random, column: Column) -> str:
    """Return the session's tenant, in one of the ways that applications spell it."""
    return rng.choice([f"{SETTING}::@"] * 5 + [
        f"(SELECT {SETTING}::@)", "current_tenant()::@",
        "nullif(current_setting('app.tenant', true), '')::@",
    ]).replace("@", rng.choice(column.family.types))


def simple_test(rng: Random, table: Table) -> str:
    """Return one that keeps most rows, as a test for soft deletion does."""
    column = rng.choice(table.columns[2:])
    if column.type == "bool":
        return rng.choice(["", "NOT "]) + column.sql
    day = table.column("day")
    return rng.choice([f"{column.sql} IS NOT NULL", "pad IS NULL",
                       f"{column.sql} <> {column.constant(rng)}",
                       f"day >= {day.family.literal(rng, rng.randrange(5), day.type)}"])


def visibility(rng: Random, world: World, table: Table) -> str:
    """Return the condition of a policy or a view."""
    tenant = table.column("tenant")
    own = " = ".join(rng.sample(["tenant", current(rng, tenant)], 2))
    if rng.random() < 0.55:
        return rng.choice([own, own, f"{own} AND {simple_test(rng, table)}"])
    choices = [
        "true", "true", "rid % 3 > 0", simple_test(rng, table),
        f"tenant = {tenant.family.literal(rng, 0, tenant.type)}", f"tenant::text = {SETTING}",
        f"tenant = ANY (string_to_array({SETTING}, ',')::{tenant.type}[])",
        f"{own} OR tenant IS NULL", f"{own} OR current_user = '{ROLES[1]}'",
        f"{own} OR {restriction(rng, table.columns, Scope(immutable=True))}",
    ]
    # Policies must not lead in a circle.
    earlier = world.tables[:world.tables.index(table)]
    if earlier:
        other = rng.choice(earlier).name
        choices += [f"k IN (SELECT k FROM {other})", f"tenant IN (SELECT tenant FROM {other})",
                    f"EXISTS (SELECT FROM (SELECT k FROM {other}) parent (id) WHERE id = k)"]
    return rng.choice(choices)


def create_policies(rng: Random, world: World, table: Table) -> Iterator[str]:
    def policy(name: str, kind: str, condition: str) -> str:
        # A write that fails its check would compare nothing.
        check = " WITH CHECK (true)" * ("FOR" not in kind)
        return f"CREATE POLICY {name} ON {table.name} {kind} USING ({condition}){check}"

    yield policy("main", "AS PERMISSIVE", visibility(rng, world, table))
    if rng.random() < 0.2:
        yield policy("wider", f"TO {rng.choice(ROLES)}", visibility(rng, world, table))
    if rng.random() < 0.3:
        scope = rng.choice(["", "", "FOR SELECT", "FOR UPDATE", "FOR DELETE", f"TO {ROLES[0]}"])
        yield policy("narrower", f"AS RESTRICTIVE {scope}", simple_test(rng, table))
    if rng.random() < 0.8:
        yield f"ALTER TABLE {table.name} ENABLE ROW LEVEL SECURITY"
    if rng.random() < 0.12:
        yield (f"ALTER TABLE {table.name} OWNER TO {ROLES[0]}, "
               f"{rng.choice(['', '', 'NO '])}FORCE ROW LEVEL SECURITY")
    if table.leaves[-1] != table.name and rng.random() < 0.3:
        # It counts only where a query names the child.
        yield f"ALTER TABLE {table.leaves[-1]} ENABLE ROW LEVEL SECURITY"
        yield f"CREATE POLICY main ON {table.leaves[-1]} USING (rid % 2 = 0)"


def create_view(rng: Random, world: World, table: Table) -> str:
    """Create or replace it.  Its owner, unlike an invoker, is above the table's policies."""
    table.view = f"{table.name}_view"
    return (f"CREATE OR REPLACE VIEW {table.view} "
            f"WITH (security_barrier, security_invoker = {rng.random() < 0.3}) "
            f"AS SELECT * FROM {table.name} {BARRED} WHERE {visibility(rng, world, table)}")


def protect(rng: Random, world: World) -> Iterator[str]:
    for table in world.tables:
        yield from create_policies(rng, world, table)
        if rng.random() < 0.6:
            yield create_view(rng, world, table)
    schemas = "differential" + ", pg_temp" * any(table.temporary for table in world.tables)
    yield "GRANT USAGE ON SCHEMA differential TO PUBLIC"
    yield f"GRANT ALL ON ALL TABLES IN SCHEMA {schemas} TO PUBLIC"


def allow_indexes(leaves: list[str], allowed: bool) -> str:
    """Set filter_under_rls on their ccf indexes, some of which PostgreSQL has named."""
    return f"""DO $$ DECLARE name regclass; BEGIN
  FOR name IN SELECT c.oid FROM pg_index JOIN pg_class c ON c.oid = indexrelid
    JOIN pg_am a ON a.oid = relam
    WHERE amname = 'ccf' AND indrelid = ANY ('{{{','.join(leaves)}}}'::regclass[])
  LOOP EXECUTE format('ALTER INDEX %s SET (filter_under_rls = {'on' if allowed else 'off'})', name);
  END LOOP; END $$"""


def change_access(rng: Random, world: World, table: Table) -> str:
    """Return a superuser's change to what roles see of the table, or may use."""
    dice = rng.random()
    if dice < 0.35:
        return f"ALTER POLICY main ON {table.name} USING ({visibility(rng, world, table)})"
    if dice < 0.5:
        return (f"ALTER TABLE {table.name} {rng.choice(['ENABLE', 'ENABLE', 'DISABLE'])} "
                "ROW LEVEL SECURITY")
    if dice < 0.6 and table.view:
        return create_view(rng, world, table)
    leaves = rng.choice([table.leaves, [rng.choice(table.leaves)]])
    return allow_indexes(leaves, rng.random() < 0.7)
