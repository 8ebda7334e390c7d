"""What compare.py prints, and the TSV file that it writes."""

import csv
from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean

from measure import SHORT_MS, Result, Unmeasured


def header(width: int, cold: bool) -> str:
    return (f"{'':9} {'query':>{width}}"
            "     off ms    auto ms    ratio  filters  off buffers auto buffers"
            + ("    off reads   auto reads" if cold else ""))


def line(outcome: Result | Unmeasured, progress: str, width: int, cold: bool) -> str:
    start = f"{progress:9} {outcome.query.label:>{width}}"
    if isinstance(outcome, Unmeasured):
        verdict = "FAILED under auto" if outcome.only_under_auto else "skipped"
        return f"{start}  {verdict}: {'timed out' if outcome.timed_out else outcome.message}"
    timing = outcome.timing
    notes = [note for note, applies in (("same plan", not outcome.plan_changed),
                                        ("settled", outcome.settled),
                                        ("other ties", outcome.tied),
                                        ("now() moved on", outcome.aged),
                                        ("ANSWERS DIFFER", not outcome.agrees)) if applies]
    reads = f" {outcome.off_reads:12,} {outcome.auto_reads:12,}" if cold else ""
    return (f"{start} {timing.off_ms:10.1f} {timing.auto_ms:10.1f} {timing.ratio:7.2f}x"
            f" {outcome.filters:8} {outcome.off_buffers:12,} {outcome.auto_buffers:12,}"
            f"{reads}  {', '.join(notes)}").rstrip()


def labels(outcomes: Sequence[Result | Unmeasured]) -> str:
    return ", ".join(outcome.query.label for outcome in outcomes)


def worst(results: list[Result]) -> str:
    if not results:
        return "none"
    r = min(results, key=lambda r: r.timing.ratio)
    return f"{r.timing.ratio:.2f}x (query {r.query.label}{'' if r.plan_changed else ', same plan'})"


def summary(results: list[Result], unmeasured: list[Unmeasured], cold: bool) -> str:
    timings = [r.timing for r in results]
    off = sum(t.off_ms for t in timings) / 1000
    auto = sum(t.auto_ms for t in timings) / 1000
    first = geometric_mean(t.off_ms / t.first_auto_ms for t in timings)
    lines = {
        "geometric mean": f"{geometric_mean(t.ratio for t in timings):.2f}x"
                          f" ({first:.2f}x on each query's first run)",
        "worst": worst(results),
        f"worst changed, over {SHORT_MS} ms": worst([r for r in results if r.telling]),
        "total": f"{off / auto:.2f}x ({off:.2f} s off, {auto:.2f} s auto)",
        "buffers": f"{sum(r.off_buffers for r in results):,} off,"
                   f" {sum(r.auto_buffers for r in results):,} auto",
        "filtered": f"{sum(r.filters > 0 for r in results)} of {len(results)} queries",
        "plans changed": f"{sum(r.plan_changed for r in results)} of {len(results)} queries",
    }
    if cold:
        lines["blocks read"] = (f"{sum(r.off_reads for r in results):,} off,"
                                f" {sum(r.auto_reads for r in results):,} auto")
    for title, timed_out in (("skipped, timed out", True), ("skipped, in error", False)):
        if skipped := [u for u in unmeasured if not u.only_under_auto and u.timed_out == timed_out]:
            lines[title] = f"{len(skipped)} ({labels(skipped)})"
    if not failures(results, unmeasured):
        tied = [r for r in results if r.tied]
        lines["answers"] = f"all equal, but for ties in {labels(tied)}" if tied else "all equal"
    return "\n".join(f"{title:26} {text}" for title, text in lines.items())


def failures(results: list[Result], unmeasured: list[Unmeasured]) -> list[str]:
    failed = [u for u in unmeasured if u.only_under_auto]
    kinds: dict[str, Sequence[Result | Unmeasured]] = {
        "answers differ for": [r for r in results if not r.agrees],
        "only auto timed out on": [u for u in failed if u.timed_out],
        "only auto raised an error in": [u for u in failed if not u.timed_out],
    }
    return [f"{what} queries {labels(which)}" for what, which in kinds.items() if which]


def write_tsv(path: Path, results: list[Result]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerow(
            ["query", "off_ms", "auto_ms", "first_auto_ms", "ratio", "runs", "filters", "agrees",
             "name", "plan_changed", "off_buffers", "auto_buffers", "off_reads", "auto_reads"])
        for r in results:
            t = r.timing
            figures = [f"{x:.3f}" for x in (t.off_ms, t.auto_ms, t.first_auto_ms, t.ratio)]
            writer.writerow([r.query.number, *figures, t.runs, r.filters, int(r.agrees),
                             r.query.name, int(r.plan_changed), r.off_buffers, r.auto_buffers,
                             r.off_reads, r.auto_reads])
