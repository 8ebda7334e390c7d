"""Times planning with ccf indexes, beside a copy of the data with as many unused B-trees."""

import argparse
import re
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from harness import Database, markdown_table, run_main, say

TABLES = """
    CREATE TABLE customer AS SELECT i AS id, i % 200 AS tenant, i % 19 = 0 AS deleted, 0 AS spare
        FROM generate_series(1, 200000) i;
    CREATE TABLE orders AS SELECT i AS id, i % 200 AS tenant, 1 + i % 200000 AS customer_id,
        i / 200 % 5 AS status, now() - i * interval '1 min' AS at, 0 AS spare
        FROM generate_series(1, 600000) i;
    CREATE TABLE link AS SELECT i AS id, i % 50 AS tenant, i % 7 AS kind, 0 AS spare
        FROM generate_series(1, 20000) i;
    ALTER TABLE customer ADD PRIMARY KEY (id);
    ALTER TABLE orders ADD PRIMARY KEY (id);
    CREATE INDEX ON orders (tenant, at);
    CREATE INDEX ON orders (customer_id);
    CREATE FUNCTION planning_ms(query text, runs int) RETURNS float8 LANGUAGE plpgsql AS $$
    DECLARE plan json; total float8 := 0;
    BEGIN
        FOR i IN 1..runs LOOP
            EXECUTE 'EXPLAIN (SUMMARY, COSTS OFF, FORMAT JSON) ' || query INTO plan;
            total := total + (plan->0->>'Planning Time')::float8;
        END LOOP;
        RETURN total / runs;
    END $$"""

INDEXES = [("customer", "id, deleted"), ("orders", "customer_id, status"),
           ("link", "id, tenant, kind"), ("link", "tenant, id, kind")]
JOINED_TABLES = 24


@dataclass
class Case:
    name: str
    sql: str
    runs: int
    limit: float  # on the ratio of the times


CASES = [
    Case("point query", "SELECT * FROM orders WHERE id = 7", 500, 1.03),
    Case("point join", "SELECT * FROM orders o JOIN customer c ON c.id = customer_id"
         " WHERE o.id = 7 AND NOT deleted", 200, 1.1),
    Case("list page", "SELECT o.* FROM orders o JOIN customer c ON c.id = customer_id"
         " WHERE o.tenant = 77 AND status = 1 AND NOT deleted ORDER BY at DESC LIMIT 25", 200, 1.1),
    Case(f"{JOINED_TABLES} tables", "SELECT count(*) FROM link t0 " + " ".join(
        f"JOIN link t{i} ON (t{i}.id, t{i}.tenant, t{i}.kind) = (t0.id, t0.tenant, 1)"
        for i in range(1, JOINED_TABLES)), 1, 2),
]


def load() -> None:
    admin = Database()
    admin.run("CREATE DATABASE btrees")
    db = Database("dbname=btrees")
    db.run(TABLES)
    db.run("VACUUM ANALYZE")
    db.connection.close()
    admin.run("CREATE DATABASE indexed TEMPLATE btrees")
    Database("dbname=indexed").run("CREATE EXTENSION ccf")
    for table, columns in INDEXES:
        Database("dbname=btrees").run(f"CREATE INDEX ON {table} (spare)")
        Database("dbname=indexed").run(f"CREATE INDEX ON {table} USING ccf ({columns})")


def peak_megabytes(db: Database) -> float:
    status = Path(f"/proc/{db.value('SELECT pg_backend_pid()')}/status").read_text()
    return float(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1024


def measure(case: Case, repeat: int) -> list[str]:
    """The machine's speed drifts, so each turn is compared with the one beside it."""
    sides = [Database("dbname=btrees"), Database("dbname=indexed")]
    turns = [[db.value("SELECT planning_ms(%s, %s)", case.sql, case.runs) for db in sides]
             for _ in range(1 + repeat)][1:]
    ratio = median(ccf / btrees for btrees, ccf in turns)
    memory = peak_megabytes(sides[1]) / peak_megabytes(sides[0])
    return [case.name, *(f"{median(times):.4f}" for times in zip(*turns)), f"{ratio:.3f}",
            f"{memory:.2f}", f"{case.limit:.2f}", "met" if ratio <= case.limit else "MISSED"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeat", type=int, default=41, help="turns on each side")
    args = parser.parse_args()
    say("Loading")
    load()
    print(markdown_table(
        ["planning of", "B-trees ms", "ccf ms", "time ratio", "memory ratio", "limit", ""],
        [measure(case, args.repeat) for case in CASES]))


if __name__ == "__main__":
    run_main(main)
