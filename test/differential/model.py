"""What the generators know about the tables that exist."""

from dataclasses import dataclass, field, replace
from random import Random

from datatypes import Family


@dataclass(frozen=True)
class Column:
    """A column, or any expression that a query can use like one."""

    sql: str
    family: Family
    type: str
    distinct: int
    # The table column that it comes from: k and j are the join keys.
    origin: str
    collation: str = ""
    # False after grouping, which keeps any one of several equal spellings.
    exact: bool = True
    # A predicate column of some ccf index.
    indexed: bool = False
    # Expressions of it that ccf indexes have, with @ in its place.
    forms: tuple[str, ...] = ()
    # On the nullable side of an outer join.
    nullable: bool = False

    def constant(self, rng: Random, sql_type: str = "") -> str:
        """Return a constant that the column is likely to hold."""
        return self.family.literal(rng, self.ordinal(rng),
                                   sql_type or self.type)

    def definition(self) -> str:
        """Return the column as CREATE TABLE takes it."""
        collation = f" COLLATE {self.collation}" if self.collation else ""
        return f"{self.sql} {self.type}{collation}"

    def ordinal(self, rng: Random) -> int:
        """Choose a value, at times one that only later writes bring."""
        return rng.randrange(self.distinct + self.distinct // 5 + 1)


@dataclass
class Relation:
    """A FROM item."""

    sql: str
    columns: list[Column]
    # Expressions that together identify a row.
    ids: list[str]
    # Clauses that would let a partial index be used.
    hints: list[str] = field(default_factory=list)

    def identity(self) -> str:
        """Return one text expression that identifies a row."""
        return "concat(" + ", '.', ".join(self.ids) + ")"


@dataclass
class Index:
    """A ccf index."""

    name: str
    table: str
    keys: list[Column]
    attributes: list[Column]
    # Over plain columns in their own collations, with every row of a leaf.
    simple: bool
    # By column, with @ in its place, the elements that are not plain.
    forms: dict[str, str]


@dataclass
class Table:
    """A table, with its partitions or inheritance children.

    Besides its columns it has "rid", which identifies a row and is all that
    queries return, and "pad", which no index covers.
    """

    name: str
    columns: list[Column]
    rows: int
    unique_key: bool
    clustered: bool
    skewed: bool
    null_share: float
    temporary: bool = False
    # What follows PARTITION BY, and each partition's bound.
    partitioning: str = ""
    bounds: dict[str, str] = field(default_factory=dict)
    # A table that reads the same rows through postgres_fdw.
    mirror: str = ""
    # A security barrier over some of its rows.
    view: str = ""
    # The relations that hold rows.
    leaves: list[str] = field(default_factory=list)
    indexes: list[Index] = field(default_factory=list)
    # Of partial indexes, with @ in place of the table's alias.
    index_predicates: list[str] = field(default_factory=list)
    # A B-tree can find its rows by k.
    searchable: bool = False
    # An index of it has called a function that needs the session's settings.
    sensitive: bool = False

    def column(self, name: str) -> Column:
        return next(c for c in self.columns if c.sql == name)

    def column_of(self, alias: str, column: Column) -> Column:
        """Return a column as a query sees it, and what its indexes make of it."""
        name = column.sql
        return replace(
            column, sql=f"{alias}.{name}",
            indexed=any(column in index.attributes for index in self.indexes),
            forms=tuple(index.forms[name] for index in self.indexes
                        if name in index.forms))


@dataclass
class World:
    """One random schema."""

    tables: list[Table] = field(default_factory=list)
    # Too large for nested loops, but its indexes take several pages.
    large: bool = False
    # Integer or date keys in order, on many pages, so that pages can be skipped.
    sorted: bool = False
    # Its keys' equality is not transitive, so only plain joins of two tables
    # have one right answer.
    intransitive: bool = False
    # Columns of one name mostly differ in type from table to table.
    mixed: bool = False
    # Keys are partitioned by lists, which differ from table to table.
    listed: bool = False
    # Many of its indexes are on expressions that are not strict, and most of
    # its NULLs come from outer joins.
    coalescing: bool = False
    # Many of its indexes call user-defined functions.
    functional: bool = False
    # An application's: its tables have "tenant" and "day", policies and views, and
    # ordinary roles query them.
    tenanted: bool = False
    # Its tables have mirrors.
    sharded: bool = False
    # Some of its queries are compiled.
    jit: bool = False
    # The server's major version.
    version: int = 0
    serial: int = 0

    def next_serial(self) -> int:
        """Return a number not used before, for a row or a name."""
        self.serial += 1
        return self.serial
