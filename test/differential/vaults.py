"""Protected tables with a type whose operators and hash functions record hidden values.

The functions in privacy.py see what a query applies to rows.  These also see what ccf
does of itself: hashing a key, or comparing a constant with an index's dictionary or bins.
Only hidden rows hold negative secrets.
"""

from random import Random
from typing import Iterator

import tenants
from indexes import index_options
from lookups import NESTED_LOOPS, NO_SEQSCAN
from queries import QueryBuilder
from steps import VISIBLE, Case, Step, single

KEYS = 60
VALUES = 8
# Each operator's name, commutator and estimator, in the order of B-tree strategies.
OPERATORS = {"<": ("lt", ">", "scalarlt"), "<=": ("le", ">=", "scalarle"), "=": ("eq", "=", "eq"),
             ">=": ("ge", "<=", "scalarge"), ">": ("gt", "<", "scalargt")}


def recorder(signature: str, result: str, value: str) -> str:
    least = "least($1::int4, $2::int4)" if "secret, secret" in signature else "$1::int4"
    return (f"CREATE FUNCTION secret_{signature} RETURNS {result} IMMUTABLE STRICT PARALLEL SAFE "
            f"COST 0.0001 LANGUAGE plpgsql AS $$ BEGIN IF {least} < 0 THEN "
            f"RAISE INFO 'received 0 <%>', {least}; END IF; RETURN {value}; END $$")


def definitions() -> Iterator[str]:
    yield """CREATE TYPE secret;
CREATE FUNCTION secret_in(cstring) RETURNS secret IMMUTABLE STRICT LANGUAGE internal AS 'int4in';
CREATE FUNCTION secret_out(secret) RETURNS cstring IMMUTABLE STRICT LANGUAGE internal AS 'int4out';
CREATE TYPE secret (INPUT = secret_in, OUTPUT = secret_out, LIKE = int4);
CREATE CAST (secret AS int4) WITHOUT FUNCTION;
CREATE CAST (int4 AS secret) WITHOUT FUNCTION"""
    yield recorder("cmp(secret, secret)", "int4", "btint4cmp($1::int4, $2::int4)")
    yield recorder("hash(secret)", "int4", "hashint4($1::int4)")
    yield recorder("hash64(secret, int8)", "int8", "hashint4extended($1::int4, $2)")
    for operator, (name, commutator, estimator) in OPERATORS.items():
        yield recorder(f"{name}(secret, secret)", "bool", f"$1::int4 {operator} $2::int4")
        yield (f"CREATE OPERATOR {operator} (LEFTARG = secret, RIGHTARG = secret, "
               f"FUNCTION = secret_{name}, COMMUTATOR = {commutator}, RESTRICT = {estimator}sel, "
               f"JOIN = {estimator}joinsel{', HASHES, MERGES' * (operator == '=')})")
    strategies = "".join(f"OPERATOR {n} {operator}, " for n, operator in enumerate(OPERATORS, 1))
    yield (f"CREATE OPERATOR CLASS secret_ops DEFAULT FOR TYPE secret USING btree AS {strategies}"
           "FUNCTION 1 secret_cmp(secret, secret)")
    yield ("CREATE OPERATOR CLASS secret_ops DEFAULT FOR TYPE secret USING hash AS OPERATOR 1 =, "
           "FUNCTION 1 secret_hash(secret), FUNCTION 2 secret_hash64(secret, int8)")


def create_vault(rng: Random, name: str) -> Iterator[str]:
    rows = []
    for rid in range(90):
        shown, key = rng.random() < 0.6, rng.randrange(KEYS)
        secrets = [n if shown or rng.random() < 0.3 else -1 - n
                   for n in (key, rng.randrange(VALUES))]
        rows.append(f"({rid}, {shown}, {int(shown)}, {key}, '{secrets[0]}', '{secrets[1]}')")
    yield (f"CREATE TABLE {name} (rid int4, shown bool, level int4, k int4, s secret, a secret) "
           f"WITH (autovacuum_enabled = off); INSERT INTO {name} VALUES {', '.join(rows)}")
    for column in "ks":
        encoding = rng.choice(["auto", "hash", "dictionary", "dictionary", "bins", "dyadic"])
        options = ", ".join(["filter_under_rls = on"] + index_options(rng))
        yield (f"CREATE INDEX ON {name} USING ccf ({column}, shown, level, "
               f"a ccf_ops (encoding = {encoding})) WITH ({options})")
    visible = ["shown", "level = 1", "level > (SELECT 0)", "level % 2 = 1"]
    yield (f"CREATE INDEX ON {name} (k); ANALYZE {name}; "
           f"ALTER TABLE {name} ENABLE ROW LEVEL SECURITY; "
           f"CREATE POLICY main ON {name} USING ({rng.choice(visible)}); "
           f"CREATE VIEW {name}_view WITH (security_barrier) AS "
           f"SELECT * FROM {name} WHERE {rng.choice(visible)}; "
           f"GRANT SELECT ON {name}, {name}_view TO PUBLIC")


def create_vaults(rng: Random) -> Iterator[str]:
    for n in range(2):
        yield from create_vault(rng, f"vault_{n}")


def condition(rng: Random, alias: str) -> str:
    value, other = [f"'{rng.randrange(VALUES)}'::secret" for _ in range(2)]
    return f"{alias}." + rng.choice([
        f"a {rng.choice(list(OPERATORS))} {value}", f"a {rng.choice('<=>')} (SELECT {value})",
        f"a IN ({value}, {other})", f"s = {value}", "rid % 4 = 0", "a IS NOT NULL"])


def vault_join(builder: QueryBuilder) -> Case:
    """A join or a look-up, on secrets or with conditions on them."""
    rng = builder.rng
    builder.scope.traits.add("vault")
    builder.scope.needs.update(rng.choice([[]] * 3 + [[NO_SEQSCAN], NESTED_LOOPS | {NO_SEQSCAN}]))
    x, y, z = [f"vault_{rng.randrange(2)}{'_view' * (rng.random() < 0.2)} {alias}"
               for alias in "xyz"]
    key = rng.choice("ks")
    link = " AND ".join([f"x.{key} = y.{key}"] + [
        condition(rng, alias) for alias in "xyy" if rng.random() < 0.4])
    case = single(rng.choice([
        f"SELECT x.rid, y.rid FROM {x} JOIN {y} ON {link}",
        # One index's keys may narrow a predicate column of another.
        f"SELECT x.rid, y.rid, z.rid FROM {x}, {y}, {z} "
        f"WHERE {link} AND y.a = z.s AND {condition(rng, 'z')}",
        f"SELECT x.rid, y.rid FROM {x} LEFT JOIN {y} ON {link}",
        f"SELECT x.rid FROM {x} WHERE EXISTS (SELECT FROM {y} WHERE {link})",
        f"SELECT x.rid, (SELECT count(*) FROM {y} WHERE {link}) FROM {x} WHERE x.rid < 30",
    ]), f"SET LOCAL role = {tenants.ROLES[0]}")
    case.steps.insert(1, Step("SELECT '' WHERE false", VISIBLE))
    return case
