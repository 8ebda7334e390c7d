"""What the parts of bench-writes share: their schemas, connections and pgbench."""

import os
import re
import subprocess
from collections.abc import Sequence
from statistics import median

from harness import Database

# The tables made here live in these schemas, which are dropped afterwards.
SCHEMA = "ccf_bench"
STOCK_SCHEMA = "ccf_bench_stock"

MB = 1e6


def connect(**settings: object) -> Database:
    db = Database(max_parallel_maintenance_workers=0, max_parallel_workers_per_gather=0, jit="off",
                  client_min_messages="warning", **settings)
    db.set("search_path", f"{SCHEMA}, {db.value('SHOW search_path')}")
    return db


def pgbench(schema: str, *options: object, script: str = "") -> str:
    environment = dict(os.environ, PGOPTIONS=f"-c search_path={schema} -c synchronous_commit=off")
    command = ["pgbench", *map(str, options), *(["--file", "-"] if script else [])]
    done = subprocess.run(command, input=script, env=environment, text=True, capture_output=True)
    if done.returncode != 0:
        raise OSError(f"pgbench failed: {done.stderr}")
    return done.stdout


def transactions_per_second(schema: str, *options: object, script: str = "") -> float:
    output = pgbench(schema, "--no-vacuum", *options, script=script)
    return float(re.findall(r"tps = ([\d.]+)", output)[0])


def medians(runs: Sequence[Sequence[float]]) -> list[float]:
    return [median(column) for column in zip(*runs)]
