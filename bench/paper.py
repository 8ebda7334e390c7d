"""Turns one part of the paper's evaluation into the tables and plots of a Markdown page.

A table goes between the page's lines "<!-- NAME -->" and "<!-- end -->".
"""

import argparse
import csv
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby
from math import log2
from pathlib import Path

from harness import data_block, gnuplot, markdown_table, run_main

Record = dict[str, str]
Tables = dict[str, str]

VARIANTS = ["chained", "mixed", "bloom", "plain"]
BUCKET_SIZES = ["4", "6", "8"]
DISTRIBUTIONS = ["constant", "Zipf-Mandelbrot"]
FULL_SCALE_TITLES = 2528312

# What the paper's text reports: the reduction factor, and the share of rows let through.
PAPER_REDUCTION = {
    ("exact semijoin", ""): "0.20",
    ("key only", "12"): "0.68",
    ("chained", "7/4"): "0.28",
    ("chained", "12/8, years in 4 bits"): "0.245; 6.1%",
}


def select(records: list[Record], **wanted: str) -> list[Record]:
    return [r for r in records if all(r[name] == value for name, value in wanted.items())]


def percent(share: float | str) -> str:
    return f"{100 * float(share):.3g}%"


def load(records: list[Record], images: Path) -> Tables:
    script = """
        set multiplot layout 1,2 margins 0.08, 0.8, 0.16, 0.88 spacing 0.09
        set xrange [1:12]
        set yrange [0:1]
        set xlabel 'mean rows a key'
        set ylabel 'load factor at first failure'
        set key at screen 0.99, 0.88\n"""
    for distribution in DISTRIBUTIONS:
        for b in BUCKET_SIZES:
            script += data_block(f"b{b}", ((r["mean"], r["chained"], r["plain"]) for r in
                                           select(records, distribution=distribution, b=b)))
        script += f"set title '{distribution} duplicates'\nplot " + ", ".join(
            f"$b{b} using 1:{column} with lines linetype {colour} dashtype {column - 1}"
            f" title '{variant}, b = {b}'"
            for column, variant in ((2, "chained"), (3, "plain"))
            for colour, b in enumerate(BUCKET_SIZES, 1)) + "\n"
    gnuplot(images / "paper-load.svg", 960, 340, script + "unset multiplot\n")

    def loads(distribution: str, mean: str, column: str) -> list[str]:
        return [f"{float(r[column]):.2f}"
                for r in select(records, distribution=distribution, mean=mean)]

    means = list(dict.fromkeys(r["mean"] for r in records))
    shown = [mean for mean in means if mean in ("1", "3", "12", "50", "150")]
    return {
        "first failure": markdown_table(
            ["duplicates", "mean", *(f"{v}, b = {b}" for v in ("plain", "chained")
                                     for b in BUCKET_SIZES)],
            [[d, mean, *loads(d, mean, "plain"), *loads(d, mean, "chained")]
             for d in DISTRIBUTIONS for mean in ("2", "4", "8", "12")]
            + [["the paper", "many", "", "", "", "0.75", "0.87", ""]]),
        "built": markdown_table(
            ["duplicates", *(f"mean {mean}" for mean in shown), "least"],
            [[d, *(loads(d, mean, "built")[-1] for mean in shown),
              min(loads(d, mean, "built")[-1] for mean in means)] for d in DISTRIBUTIONS]),
    }


def efficiency(record: Record, size: str) -> str:
    return f"{8 * int(record[size]) / int(record['rows']) / -log2(float(record['key_rate'])):.2f}"


def accuracy(records: list[Record], images: Path) -> Tables:
    variants = select(records, series="variants")
    script = """
        set multiplot layout 1,3
        set logscale xy
        set xlabel 'predicted'
        set ylabel 'measured'
        set key top left reverse Left samplen 1\n"""
    for title, column, unit, limits in (("false positives: absent key", "key_rate", 1, "1e-4:1"),
                                        ("false positives: absent value", "attr_rate", 1, "1e-3:1"),
                                        ("size, MB", "bytes", 1e6, "0.1:20")):
        for variant in VARIANTS:
            script += data_block(variant, (
                (float(r[f"predicted_{column}"]) / unit, float(r[column]) / unit)
                for r in select(variants, variant=variant)))
        script += f"set title '{title}'\nplot [{limits}][{limits}] " + "".join(
            f"${v} linetype {i} pointtype {2 * i + 2} title '{v}', "
            for i, v in enumerate(VARIANTS, 1)) + "x linetype 7 linewidth 1 notitle\n"
    gnuplot(images / "paper-accuracy.svg", 960, 330, script + "unset multiplot\n")

    sweep = select(records, series="efficiency")
    gnuplot(images / "paper-efficiency.svg", 560, 330, "".join(
        data_block(f"b{b}", ((r["d"], efficiency(r, "bytes")) for r in select(sweep, b=b)))
        for b in BUCKET_SIZES) + """
        set xlabel 'max_dupes (d)'
        set ylabel 'bit efficiency (less is better)'
        set key top left reverse Left
        plot [1.8:8.2][1.5:4] """ + "".join(
            f"$b{b} with linespoints linetype {i} pointtype 7 pointsize 0.6 title 'b = {b}', "
            for i, b in enumerate(BUCKET_SIZES, 1))
        + "1.93 linetype 7 linewidth 1 dashtype 2 title 'the paper, at best'\n")

    def pair(record: Record, column: str, show: Callable[[float], str]) -> str:
        return " / ".join(show(float(record[c])) for c in (f"predicted_{column}", column))

    return {
        "accuracy": markdown_table(
            ["variant", "bits", "absent key", "absent value", "entries, thousands", "kB"],
            [[r["variant"],
              f"{r['key_bits']}/{r['bloom_bits' if r['variant'] == 'bloom' else 'attr_bits']}",
              pair(r, "key_rate", percent), pair(r, "attr_rate", percent),
              *(pair(r, column, lambda n: f"{n / 1000:.0f}") for column in ("entries", "bytes"))]
             for r in variants if r["key_bits"] in ("7", "12")]),
        "efficiency": markdown_table(
            ["b", "d", "whole entries", "without the attribute"],
            [[r["b"], r["d"], efficiency(r, "bytes"), efficiency(r, "key_bytes")]
             for r in sweep if r["d"] in ("2", "3", "4")]),
    }


@dataclass
class Reduction:
    """One kind of index, over all the scans."""
    variant: str
    label: str
    scans: list[Record]

    def total(self, column: str) -> int:
        return sum(int(scan[column]) for scan in self.scans)

    @property
    def megabytes(self) -> float:
        """At full size."""
        return int(self.scans[0]["bytes"]) / 1e6 * FULL_SCALE_TITLES / int(self.scans[0]["titles"])

    @property
    def factor(self) -> float:
        return self.total("passed") / self.total("own")

    @property
    def let_through(self) -> float:
        exact = self.total("exact")
        return (self.total("passed") - exact) / (self.total("own") - exact)


def reductions(records: list[Record]) -> list[Reduction]:
    return [Reduction(*kind, list(scans))
            for kind, scans in groupby(records, lambda r: (r["variant"], r["label"]))]


def reduction_table(kinds: list[Reduction]) -> str:
    first = kinds[0]
    rows = [["exact semijoin", "", "", f"{first.total('exact') / first.total('own'):.3f}", "0%"]]
    rows += [[k.variant, k.label, f"{k.megabytes:.1f}", f"{k.factor:.3f}", percent(k.let_through)]
             for k in kinds]
    return (f"{len(first.scans)} scans in {first.scans[0]['queries']} queries,"
            f" at scale {int(first.scans[0]['titles']) / FULL_SCALE_TITLES:.2g}:\n\n"
            + markdown_table(
                ["filter", "bits", "MB", "reduction factor", "let through", "the paper"],
                [[*row, PAPER_REDUCTION.get((row[0], row[1]), "")] for row in rows]))


def sweep(records: list[Record], images: Path) -> Tables:
    kinds = reductions(records)
    variants = [*VARIANTS, "key only"]
    script = "".join(
        data_block(f"v{i}", ((k.megabytes, 100 * k.let_through, k.label)
                             for k in kinds if k.variant == variant))
        for i, variant in enumerate(variants, 1))
    gnuplot(images / "paper-sweep.svg", 760, 420, script + """
        set logscale y
        set format y '%g%%'
        set xlabel 'six indexes at full size, MB'
        set ylabel 'let through, of the rows that the exact semijoin drops'
        plot [0:] """ + ", ".join(
            f"$v{i} using 1:2 linetype {i} pointtype 7 pointsize 0.8 title '{variant}', "
            f"$v{i} using 1:2:3 with labels left offset 0.5,0.2 font ',10' notitle"
            for i, variant in enumerate(variants, 1)) + "\n")
    return {"sweep": reduction_table(kinds)}


def defaults(records: list[Record], images: Path) -> Tables:
    kinds = reductions(records)
    key_only, chained = kinds[:2]
    shares = sorted([int(a["exact"]) / int(a["own"]), int(a["passed"]) / int(a["own"]),
                     int(b["passed"]) / int(b["own"])]
                    for a, b in zip(key_only.scans, chained.scans) if int(a["own"]) > 0)
    gnuplot(images / "paper-scans.svg", 760, 380, data_block("scans", shares) + f"""
        set xlabel 'scans, in order of their exact reduction factor'
        set ylabel 'reduction factor'
        set key above
        plot [0:{len(shares)}][0:1.02] \\
             $scans using 0:2 linetype 5 pointtype 7 pointsize 0.4 title 'key only', \\
             $scans using 0:3 linetype 1 pointtype 7 pointsize 0.4 title 'chained, defaults', \\
             $scans using 0:1 with lines linetype 7 linewidth 1 title 'exact semijoin'\n""")
    return {"defaults": reduction_table(kinds)}


PARTS = {"load": load, "accuracy": accuracy, "sweep": sweep, "defaults": defaults}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("tsv", type=Path, help="that part's measurements")
    parser.add_argument("page", type=Path, help="the plots go to images/ beside it")
    args = parser.parse_args()

    with args.tsv.open(newline="") as file:
        records = list(csv.DictReader(file, delimiter="\t"))
    images = args.page.parent / "images"
    images.mkdir(exist_ok=True)
    text = args.page.read_text()
    for name, table in PARTS[args.part](records, images).items():
        print(f"\n{table}\n")
        text, found = re.subn(f"(<!-- {name} -->\n).*?(<!-- end -->)", f"\\1\n{table}\n\n\\2", text,
                              flags=re.DOTALL)
        if not found:
            sys.exit(f'error: {args.page} has no place for the table "{name}"')
    args.page.write_text(text)


if __name__ == "__main__":
    run_main(main)
