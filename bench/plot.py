"""Draws each query's speed-up, one panel for each TSV file that compare.py wrote."""

import argparse
import csv
from pathlib import Path
from statistics import geometric_mean

from harness import data_block, gnuplot, run_main

MAX_LABELS = 60


def panel(source: str) -> str:
    title, _, path = source.rpartition("=")
    with open(path, newline="") as file:
        bars = sorted(((float(row["ratio"]), row.get("name") or row["query"])
                       for row in csv.DictReader(file, delimiter="\t")), reverse=True)
    mean = geometric_mean(ratio for ratio, _ in bars)
    title = (title or Path(path).stem).replace("'", "''")
    labels = ":xticlabels(2)" if len(bars) <= MAX_LABELS else ""
    return data_block("bars", bars) + f"""
        set title '{title}: geometric mean {mean:.2f}x, worst {bars[-1][0]:.2f}x'
        set xrange [-1:{len(bars)}]
        set yrange [{min(0.8, bars[-1][0] / 1.2)}:{max(2.2, bars[0][0] * 1.2)}]
        plot $bars using 0:1:($0 - 0.4):($0 + 0.4):(1):1:($1 < 1 ? 2 : 1){labels} \\
                 with boxxyerror linecolor variable, \\
             1 linetype 7 linewidth 1, {mean} linetype 7 linewidth 1 dashtype 2
        """


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("svg", type=Path)
    parser.add_argument("sources", nargs="+", metavar="[TITLE=]TSV")
    args = parser.parse_args()
    tics = ", ".join(f"'{m * 10 ** e:g}x' {m * 10 ** e}" for e in range(-2, 5) for m in (1, 2, 5))
    gnuplot(args.svg, 900, 250 * len(args.sources), f"""
        set multiplot layout {len(args.sources)},1
        unset key
        set lmargin 10
        set logscale y
        set ytics ({tics})
        set xtics scale 0 font ',9' format ''
        set xlabel 'query'
        set ylabel 'speed, against stock'
        set style fill solid noborder
        \n""" + "\n".join(map(panel, args.sources)) + "unset multiplot\n")


if __name__ == "__main__":
    run_main(main)
