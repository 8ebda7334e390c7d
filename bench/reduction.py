"""Measures the paper's reduction factor on JOB-light, through ccf indexes of several kinds.

For each table of each query: of the rows that pass the table's own predicates, how many also
pass the filters of all the query's other tables.  Each distinct key is probed once.
"""

import argparse
import csv
import json
import re
import sys
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from harness import Database, read_queries, run_main, say

# Each table's key, then its predicate columns.
COLUMNS = {
    "title": ["id", "kind_id", "production_year"],
    "cast_info": ["movie_id", "role_id"],
    "movie_companies": ["movie_id", "company_type_id", "company_id"],
    "movie_info": ["movie_id", "info_type_id"],
    "movie_info_idx": ["movie_id", "info_type_id"],
    "movie_keyword": ["movie_id", "keyword_id"],
}


@dataclass
class Config:
    variant: str
    label: str
    options: str
    column_options: dict[str, str] = field(default_factory=dict)


KEY_ONLY = Config("key only", "12", "key_bits = 12")
DEFAULTS = [
    KEY_ONLY,
    Config("chained", "12/8", "variant = chained"),
    Config("chained", "12/8, years in 4 bits", "variant = chained",
           {"production_year": "encoding = bins, bits = 4"}),
    Config("mixed", "12/8", "variant = mixed"),
    Config("bloom", "12/24", "variant = bloom"),
]
SWEEP = [
    KEY_ONLY,
    *(Config(variant, f"{key}/{attr}", f"variant = {variant}, key_bits = {key}, attr_bits = {attr}")
      for variant in ("mixed", "chained")
      for key, attr in ((7, 4), (12, 4), (8, 8), (12, 8))),
    Config("chained", "12/12", "variant = chained, attr_bits = 12"),
    *(Config("bloom", f"{key}/{bits}", f"variant = bloom, key_bits = {key}, bloom_bits = {bits}")
      for key, bits in ((7, 8), (12, 16), (12, 24), (12, 48))),
    Config("plain", "12/8", "variant = plain"),
]


@dataclass(frozen=True)
class Scan:
    """A table, and the (column, operator, value) of its own predicates."""
    table: str
    predicates: tuple[tuple[str, str, int], ...] = ()

    def where(self) -> str:
        return " AND ".join(f"{c} {op} {value}" for c, op, value in self.predicates) or "true"

    def preds(self) -> str:
        columns: dict[str, dict[str, int]] = {}
        for column, operator, value in self.predicates:
            columns.setdefault(column, {})[operator] = value
        return json.dumps(columns)


Masks = dict[Scan, NDArray[np.bool_]]


def parse(sql: str) -> list[Scan]:
    """Reads a star join on the movie whose predicates compare a column with an integer."""
    shape = re.fullmatch(r"select .* from (.*) where ([^;]*);?", sql.lower())
    if not shape:
        raise ValueError("expected SELECT ... FROM ... WHERE ...")
    tables = {item.split()[-1]: item.split()[0] for item in shape[1].split(",")}
    if unknown := set(tables.values()) - set(COLUMNS):
        raise ValueError(f"not a table of JOB-light: {', '.join(sorted(unknown))}")
    predicates: dict[str, list[tuple[str, str, int]]] = {alias: [] for alias in tables}
    for clause in map(str.strip, shape[2].split(" and ")):
        match = re.fullmatch(r"(\w+)\.(\w+) *(=|<>|<=?|>=?) *(\d+)", clause)
        if match and match[1] in tables and match[2] in COLUMNS[tables[match[1]]][1:]:
            predicates[match[1]].append((match[2], match[3], int(match[4])))
        elif not re.fullmatch(r"\w+\.(movie_)?id *= *\w+\.(movie_)?id", clause):
            raise ValueError(f'neither a join on the movie nor an indexed predicate: "{clause}"')
    return [Scan(table, tuple(sorted(predicates[alias]))) for alias, table in tables.items()]


def count_keys(db: Database, last_key: int, key: str, source: str) -> NDArray[np.int32]:
    """How often each key occurs in "SELECT key FROM source"."""
    packed = db.value(f"SELECT coalesce(string_agg(int4send({key}), ''), '') FROM {source}")
    return np.bincount(np.frombuffer(packed, ">i4"), minlength=last_key + 1).astype(np.int32)


def build_indexes(db: Database, config: Config) -> int:
    """Returns their bytes."""
    for table, columns in COLUMNS.items():
        listed = [f"{c} ccf_ops ({config.column_options[c]})" if c in config.column_options else c
                  for c in (columns[:1] if config is KEY_ONLY else columns)]
        db.run(f"CREATE INDEX {table}_reduction ON {table} USING ccf ({', '.join(listed)})"
               f" WITH ({config.options})")
    return sum(db.value("SELECT pg_relation_size(%s)", f"{table}_reduction") for table in COLUMNS)


def probe(db: Database, last_key: int, config: Config, scans: list[Scan]) -> Masks:
    """The keys that each scan's filter passes."""
    asked = {scan: Scan(scan.table) if config is KEY_ONLY else scan for scan in scans}
    masks = {scan: count_keys(db, last_key, "k",
                              f"(SELECT generate_series(1, {last_key}) k) keys WHERE ccf_contains("
                              f"'{scan.table}_reduction'::regclass, k, '{scan.preds()}')") > 0
             for scan in set(asked.values())}
    return {scan: masks[asked[scan]] for scan in scans}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("queries", type=Path, help="a file with one query a line")
    parser.add_argument("tsv", type=Path, help="where to write a line for each index kind and scan")
    parser.add_argument("--sweep", action="store_true", help="try other widths than the defaults")
    args = parser.parse_args()

    # As in the paper, a scan counts if some other table has a predicate to lend it.
    instances: list[tuple[Scan, list[Scan]]] = []
    queries = read_queries(args.queries)
    for query in queries:
        try:
            joined = parse(query.sql)
        except ValueError as error:
            sys.exit(f"error: query {query.number} of {args.queries}: {error}")
        for i, scan in enumerate(joined):
            others = joined[:i] + joined[i + 1:]
            if any(other.predicates for other in others):
                instances.append((scan, others))
    if not instances:
        sys.exit(f"error: {args.queries} has no join with a predicate")
    scans = list({scan for own, others in instances for scan in (own, *others)})

    db = Database(**{"ccf.pushdown": "off", "jit": "off", "max_parallel_workers_per_gather": 0})
    last_key = db.value("SELECT max(id) FROM title")
    say(f"Finding the exact semijoins of {len(instances)} scans in {len(queries)} queries")
    rows = {scan: count_keys(db, last_key, COLUMNS[scan.table][0],
                             f"{scan.table} WHERE {scan.where()}") for scan in scans}
    exact = {scan: counts > 0 for scan, counts in rows.items()}

    def survivors(masks: Masks) -> list[int]:
        return [int(rows[own][np.logical_and.reduce([masks[other] for other in others])].sum())
                for own, others in instances]

    totals = [(int(rows[own].sum()), n) for (own, _), n in zip(instances, survivors(exact))]
    lines = []
    for config in SWEEP if args.sweep else DEFAULTS:
        say(f"Building and probing {config.variant} {config.label}")
        db.run("BEGIN")
        size = build_indexes(db, config)
        masks = probe(db, last_key, config, scans)
        db.run("ROLLBACK")
        if lost := [scan for scan in scans if (exact[scan] & ~masks[scan]).any()]:
            sys.exit(f"error: the filter lost keys of {lost[0].table} WHERE {lost[0].where()}")
        lines += [(config.variant, config.label, size, len(queries), last_key, *total, passed)
                  for total, passed in zip(totals, survivors(masks))]

    with args.tsv.open("w", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerow(
            ["variant", "label", "bytes", "queries", "titles", "own", "exact", "passed"])
        writer.writerows(lines)


if __name__ == "__main__":
    run_main(main)
