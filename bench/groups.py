"""Sums up TSV files that compare.py wrote: a line for each group of queries in each file."""

import argparse
import csv
from collections import defaultdict
from collections.abc import Iterator
from statistics import geometric_mean

from harness import group_of, markdown_table, run_main


def summaries(source: str) -> Iterator[list[object]]:
    title, _, path = source.partition("=")
    groups: dict[str, list[dict[str, str]]] = defaultdict(list)
    with open(path, newline="") as file:
        for row in csv.DictReader(file, delimiter="\t"):
            groups[group_of(row["name"])].append(row)
    for group, rows in groups.items():
        mean = geometric_mean(float(row["ratio"]) for row in rows)
        worst = min(rows, key=lambda row: float(row["ratio"]))
        note = "" if int(worst["plan_changed"]) else ", same plan"
        yield [title, group, len(rows), f"{mean:.2f}x",
               f"{float(worst['ratio']):.2f}x ({worst['name'] or worst['query']}{note})"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", nargs="+", metavar="TITLE=TSV")
    args = parser.parse_args()
    print(markdown_table(["run", "group", "queries", "geometric mean", "worst"],
                         [line for source in args.sources for line in summaries(source)]))


if __name__ == "__main__":
    run_main(main)
