"""Times the experiment behind each constant of the cost model, on synthetic data in memory."""

import argparse
import re
from pathlib import Path
from typing import Any

from harness import Database, markdown_table, run_main, say

ROWS = 3_000_000
TEXT_ROWS = 500_000
SPARSE_PAGES = 20_000
LOOK_UPS = 100_000
ROWS_PER_KEY = 10
NEAR_KEYS = 5_000
COMPARISONS = 10
FEW = 1000

# No key of "fact" is in "few" or "many", so each join drops every row.
SCHEMA = f"""
    CREATE EXTENSION ccf; CREATE EXTENSION citext; CREATE EXTENSION postgres_fdw;
    CREATE EXTENSION pg_prewarm;
    CREATE TABLE fact AS SELECT i AS n, (i * 7919::int8 % {ROWS // ROWS_PER_KEY} * 2)::int AS k,
        i % 100 AS a, i::float8 AS b, i::int8 AS c FROM generate_series(1, {ROWS}) i;
    CREATE TABLE sparse WITH (fillfactor = 10) AS
        SELECT i AS n, repeat('x', 900) FROM generate_series(1, {SPARSE_PAGES}) i;
    CREATE TABLE words AS SELECT i * 2 AS k, 'user' || i || '@example.com' AS t,
        ('user' || i || '@example.com')::citext AS ci FROM generate_series(1, {TEXT_ROWS}) i;
    CREATE TABLE few AS SELECT i * 602 + 1 AS id, 'no' || i AS t, ('no' || i)::citext AS ci
        FROM generate_series(1, {FEW}) i;
    CREATE TABLE many AS SELECT i * 1002::int8 + 1 AS id, i % 100 AS grp
        FROM generate_series(1, {ROWS}) i;
    CREATE TABLE asked AS SELECT i % {NEAR_KEYS} * 2 AS k FROM generate_series(1, {LOOK_UPS}) i;
    CREATE TABLE near AS SELECT i AS n, i * 7919 % {NEAR_KEYS} * 2 AS k
        FROM generate_series(1, {NEAR_KEYS * ROWS_PER_KEY}) i;
    CREATE TABLE ordered AS SELECT k / 8 * 2 AS k FROM generate_series(1, {ROWS}) k;
    CREATE INDEX ON near (k);
    CREATE TABLE indexed AS TABLE near;
    CREATE TABLE scattered AS SELECT k, a FROM fact;
    CREATE INDEX ON indexed (k);
    CREATE INDEX ON indexed USING ccf (k);
    CREATE INDEX ON scattered (k);
    CREATE INDEX ON ordered (k);
    CREATE INDEX ON few USING ccf (id);
    CREATE INDEX ON few USING ccf (t);
    CREATE INDEX ON few USING ccf (ci);
    CREATE INDEX many_ccf ON many USING ccf (id, grp);
    CREATE FUNCTION seems_large() RETURNS SETOF int ROWS 1e9 LANGUAGE plpgsql
        AS 'BEGIN RETURN NEXT 1; END'"""

SHARD = """
    CREATE SERVER itself FOREIGN DATA WRAPPER postgres_fdw
        OPTIONS (host %s, dbname 'postgres', extensions 'ccf', fetch_size '1000');
    CREATE USER MAPPING FOR CURRENT_USER SERVER itself;
    CREATE FOREIGN TABLE far_words (k int) SERVER itself OPTIONS (table_name 'words');
    CREATE FOREIGN TABLE far_near (k int) SERVER itself OPTIONS (table_name 'near')"""

HASH = "SET LOCAL enable_nestloop = off; SET LOCAL enable_mergejoin = off;"
LOOP = "SET LOCAL enable_hashjoin = off; SET LOCAL enable_mergejoin = off;" \
    " SET LOCAL enable_memoize = off; SET LOCAL enable_bitmapscan = off;"
ALWAYS = "SET LOCAL ccf.pushdown = always;" + HASH
AFRESH = "SET LOCAL ccf.cache_filters = off;"
SAMPLED = "SELECT count(*) FROM fact TABLESAMPLE system (100)"
BY_CALL = """SELECT count(*) FROM asked WHERE ccf_contains('many_ccf', k, '{"grp": 7}')"""
BY_KEY = "SELECT count(*) FROM asked WHERE ccf_contains('many_ccf', k)"
HASHES_WORDS = "SELECT count(*) FROM (near TABLESAMPLE system (1) CROSS JOIN seems_large())" \
    " JOIN words USING (k) WHERE words.k > 0"
COLLECTING = "SET LOCAL ccf.runtime_filters = 'all'; SET LOCAL join_collapse_limit = 1;"
SHORT_JOIN = "EXPLAIN SELECT count(*) FROM asked JOIN few ON id = k"

QUERIES = {
    "sparse": "SELECT FROM sparse WHERE n < 0",
    "scan": "SELECT FROM fact WHERE n < 0",
    "operators": "SELECT FROM fact WHERE "
    + "".join(f"n <> -{i + 1} AND " for i in range(COMPARISONS)) + "n < 0",
    "join": HASH + "SELECT count(*) FROM fact JOIN few ON id = k",
    "store": HASH + "SELECT count(*) FROM seems_large() s JOIN words ON k = s",
    "not stored": "SELECT FROM words WHERE k < 0",
    "descents": LOOP + "SELECT sum(n) FROM asked a JOIN near f ON f.k = a.k + 1",
    "fetches": LOOP + "SELECT sum(n) FROM asked a JOIN near f ON f.k = a.k + 0",
    "vetoes": "SET LOCAL ccf.pushdown = always;" + LOOP
    + "SELECT sum(n) FROM asked a LEFT JOIN indexed f ON f.k = a.k + 1",
    "no look-ups": "SELECT sum(k) FROM asked",
    "remote": "SELECT count(*) FROM (TABLE far_words OFFSET 0) f",
    "page test": ALWAYS + "SELECT count(*) FROM fact JOIN few ON id = k",
    "sampled": SAMPLED + " WHERE n < 0",
    "row test": ALWAYS + SAMPLED + " JOIN few ON id = k",
    "untapped": HASH + COLLECTING + HASHES_WORDS,
    "tapped": ALWAYS + COLLECTING + HASHES_WORDS,
    "seeks": ALWAYS + "SET LOCAL enable_seqscan = off; SELECT FROM ordered JOIN few ON id = k",
    "integer key": ALWAYS + "SELECT count(*) FROM words JOIN few ON id = k",
    "text key": ALWAYS + "SELECT count(*) FROM words JOIN few USING (t)",
    "citext key": ALWAYS + "SELECT count(*) FROM words JOIN few USING (ci)",
    "built sets": ALWAYS + AFRESH + BY_CALL,
    "caching sets": ALWAYS + BY_CALL,
    "cached sets": ALWAYS + BY_CALL,
    "full sets": ALWAYS + AFRESH + BY_KEY,
    "no sets": ALWAYS + AFRESH + "SET LOCAL work_mem = 64;"
    " SELECT count(*) FROM words WHERE ccf_contains('many_ccf', k)",
    "stock plan": "SET LOCAL ccf.pushdown = off;" + SHORT_JOIN,
    "filtered plan": "SET LOCAL ccf.pushdown = auto;" + SHORT_JOIN,
}

# A query that takes less than this many seconds is run many times in each round.
SHORT = 0.002


def load(db: Database, host: str) -> None:
    db.run(SCHEMA)
    db.run(SHARD, host)
    db.run("VACUUM (FREEZE, ANALYZE)")
    db.run("ANALYZE far_words")
    db.run("SELECT pg_prewarm(oid) FROM pg_class"
           " WHERE relkind IN ('r', 'i') AND relnamespace = 'public'::regnamespace")


def time_queries(db: Database, repeat: int) -> dict[str, float]:
    """The least nanoseconds of each.  They take turns, so a busy spell slows all alike."""
    least: dict[str, float] = {}
    for _ in range(repeat):
        for name, sql in QUERIES.items():
            seconds = db.timed(sql)[0]
            for _ in range(100 if seconds < SHORT else 0):
                seconds = min(seconds, db.timed(sql)[0])
            least[name] = min(least.get(name, seconds * 1e9), seconds * 1e9)
    return least


def count_pages(db: Database, name: str) -> float:
    return float(db.value("SELECT relpages FROM pg_class WHERE oid = %s::regclass", name))


def ship(db: Database, percent: int) -> tuple[float, float]:
    """The nanoseconds of a foreign scan that makes a value and returns little, and its bytes."""
    nodes: list[dict[str, Any]] = [db.value(
        f"{ALWAYS} EXPLAIN (ANALYZE, FORMAT JSON)"
        f" SELECT count(*) FROM far_near JOIN many ON id = k WHERE grp < {percent}")[0]["Plan"]]
    for node in nodes:
        nodes += node.get("Plans", [])
    return (sum(n["Actual Total Time"] for n in nodes if n["Node Type"] == "Foreign Scan") * 1e6,
            sum(n.get("Filter Size", 0) for n in nodes))


def time_bitmap_row(db: Database) -> float:
    scan = db.value("SET LOCAL enable_seqscan = off; SET LOCAL enable_indexscan = off;"
                    " EXPLAIN (ANALYZE, FORMAT JSON)"
                    f" SELECT a FROM scattered WHERE k < {ROWS // 100}")[0]["Plan"]["Plans"][0]
    return float(scan["Actual Total Time"] * 1e6 / scan["Actual Rows"])


def derive(db: Database, t: dict[str, float]) -> dict[str, float]:
    page = t["sparse"] / SPARSE_PAGES
    pages = page * count_pages(db, "fact")
    operator = (t["operators"] - t["scan"]) / ROWS / COMPARISONS
    scan = t["scan"] - ROWS * operator
    small, large = (min(ship(db, percent) for _ in range(5)) for percent in (1, 11))
    return {
        "PAGE": page,
        "SCAN_ROW": (scan - pages) / ROWS,
        "JOIN_ROW": (t["join"] - scan) / ROWS,
        "STORE_ROW": (t["store"] - t["not stored"]) / TEXT_ROWS + operator,
        "DESCENT": t["descents"] / LOOK_UPS,
        "FETCH_ROW": (t["fetches"] - t["descents"]) / LOOK_UPS / ROWS_PER_KEY,
        "BITMAP_ROW": min(time_bitmap_row(db) for _ in range(5)),
        "REMOTE_ROW": t["remote"] / TEXT_ROWS,
        "OPERATOR": operator,
        "PAGE_TEST": (t["page test"] - pages) / ROWS / 2,  # listing the rows is a pass too
        "ROW_TEST": (t["row test"] - t["sampled"]) / ROWS + operator,
        "VETO": (t["vetoes"] - t["no look-ups"]) / LOOK_UPS - (t["join"] - scan) / ROWS,
        "SEEK": t["seeks"] / FEW,
        "COLLECT_ROW": (t["tapped"] - t["untapped"]) / TEXT_ROWS,
        "HASH_KEY": (t["text key"] - t["integer key"]) / TEXT_ROWS,
        "HASH_CALL": (t["citext key"] - t["integer key"]) / TEXT_ROWS,
        "INDEX_PROBE": (t["no sets"] - t["integer key"]) / TEXT_ROWS,
        "INDEX_PAGE": (t["built sets"] - t["cached sets"]) / count_pages(db, "many_ccf"),
        "SET_KEY": (t["full sets"] - t["built sets"]) / ROWS,
        "SHARD_BYTE": (large[0] - small[0]) / (large[1] - small[1]),
        "PLAN_SCAN": t["filtered plan"] - t["stock plan"],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("header", type=Path, help="the file with the constants")
    parser.add_argument("host", help="the server's socket, by which it is its own shard")
    parser.add_argument("--repeat", type=int, default=7, help="rounds of all the queries")
    args = parser.parse_args()

    db = Database(work_mem="512MB", max_parallel_workers_per_gather=0, jit="off")
    say("Loading")
    load(db, args.host)
    db.set("ccf.pushdown", "off")
    db.set("ccf.runtime_filters", "off")
    say("Timing")
    measured = derive(db, time_queries(db, args.repeat))
    constants = re.findall(r"#define CCF_NS_(\w+) ([\d.]+)", args.header.read_text())
    print(markdown_table(
        ["constant", "in the model", "measured", "ratio"],
        [[name, value, f"{measured[name]:.1f}", f"{measured[name] / float(value):.2f}"]
         for name, value in constants]))


if __name__ == "__main__":
    run_main(main)
