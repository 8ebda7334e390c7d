"""Joins along which collected keys can travel: pairs, chains, stars and cycles."""

from random import Random
from typing import TYPE_CHECKING

from keys import equality
from model import Column, Relation
from predicates import key_pair, restriction
from scope import Scope
from sides import side

if TYPE_CHECKING:
    from queries import QueryBuilder

JOINS = {"INNER": 12, "LEFT": 2, "RIGHT": 2, "FULL": 0.4,
         "EXISTS": 2, "NOT EXISTS": 1.5, "IN": 2, "NOT IN": 0.3}


def pairs(rng: Random, left: Relation, right: Relation, names: str) -> list[list[Column]]:
    if rng.random() < 0.06:
        return [key_pair(rng, left.columns, right.columns)]
    return [[c for c in left.columns + right.columns if c.origin == name] for name in names]


def link(builder: "QueryBuilder", left: Relation, right: Relation, names: str) -> str:
    """Return the equalities of two sides' columns of those names."""
    return " AND ".join(equality(builder.rng, pair, builder.world.large)
                        for pair in pairs(builder.rng, left, right, names))


def sublink(builder: "QueryBuilder", kind: str, outer: Relation, inner: Relation,
            names: str) -> str:
    if kind.endswith("EXISTS"):
        return f"{kind} (SELECT FROM {inner.sql} WHERE {link(builder, outer, inner, names)})"
    near, far = [", ".join(c.sql for c in columns)
                 for columns in zip(*pairs(builder.rng, outer, inner, names))]
    return f"({near}) {kind} (SELECT {far} FROM {inner.sql})"


def graph(builder: "QueryBuilder", scope: Scope) -> tuple[Relation, list[str]]:
    """Return a join, and the clauses that its WHERE must have."""
    rng = builder.rng
    large = builder.world.large
    size = 2 if large else rng.choice([2, 2, 2, 3, 3, 4])
    source = rng.randrange(size)
    first, *others = [side(builder, scope, n == source or rng.random() < 0.25)
                      for n in range(size)]
    joined, sql, clauses = [first], first.sql, []
    names = ""
    for other in others:
        # Over one key throughout, every table would be next to the source.
        names = rng.choice(["j", "j", "k", "kj"] if names == "k" else ["k"] * 5 + ["kj", "kj", "j"])
        partner = joined[-1] if rng.random() < 0.7 else rng.choice(joined)
        kind = rng.choices(list(JOINS), list(JOINS.values()))[0]
        if kind.endswith(("EXISTS", "IN")):
            # NOT IN takes quadratic time when its hash table does not fit.
            clauses.append(sublink(builder, "IN" if large and kind == "NOT IN" else kind,
                                   partner, other, names))
            continue
        on = link(builder, partner, other, names)
        if len(joined) > 1 and rng.random() < 0.35:
            third = rng.choice([r for r in joined if r is not partner])
            on += " AND " + link(builder, third, other, rng.choice("kj"))
        if rng.random() < 0.1:
            arms = [" AND ".join(restriction(rng, r.columns, scope) for r in (partner, other))
                    for _ in range(2)]
            on += f" AND ({' OR '.join(arms)})"
        sql = f"({sql}\n  {kind} JOIN {other.sql} ON {on})"
        joined.append(other)
    return (Relation(sql, [c for r in joined for c in r.columns],
                     [rid for r in joined for rid in r.ids]), clauses)
