"""Creates the indexes that ccf_advise names for a file of queries, in place of its last advice."""

import argparse
from pathlib import Path

from harness import Database, parse_settings, read_queries, run_main, say

# The comment by which a later run knows the indexes that it may drop.
MARK = "advised for a benchmark"


def ccf_indexes(db: Database) -> dict[str, str | None]:
    """Each one's comment, by name. Those of partitions go with their parent's."""
    return {name: comment for name, comment in db.run(
        "SELECT c.oid::regclass::text, obj_description(c.oid, 'pg_class')"
        " FROM pg_class c JOIN pg_am a ON a.oid = relam"
        " WHERE amname = 'ccf' AND NOT relispartition")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("queries", type=Path, help="a file with one query a line")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE")
    args = parser.parse_args()
    texts = [query.sql for query in read_queries(args.queries)]
    db = Database(**parse_settings(args.set))

    for name, comment in ccf_indexes(db).items():
        if comment == MARK:
            db.run(f"DROP INDEX {name}")
    advice = db.run("SELECT ddl, reason FROM ccf_advise(%s::text[])", texts)
    for notice in db.connection.notices:
        say(notice.rstrip())
    if not advice:
        print("ccf_advise names no index")

    others = ccf_indexes(db).keys()
    db.run("BEGIN")
    for ddl, reason in advice:
        print(f"{ddl}  -- {reason}", flush=True)
        db.run(ddl)
    for name in ccf_indexes(db).keys() - others:
        db.run(f"COMMENT ON INDEX {name} IS '{MARK}'")
    db.run("COMMIT")


if __name__ == "__main__":
    run_main(main)
