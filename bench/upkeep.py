"""The parts of bench-writes that measure how an index fares as its table changes."""

import json
import re
from collections.abc import Iterator
from statistics import median

from harness import Database, markdown_table, say
from scratch import MB, connect, medians

METHODS = "ccf", "btree"

# A row's columns by its number, n.
EVENT = ("n AS id, hashint4(n) & 65535 AS device, 'shipped' AS status,"
         " timestamp '2025-01-01' + n * interval '1 second' AS at")


def events(first: int, last: int) -> str:
    return f"SELECT {EVENT} FROM generate_series({first}, {last}) n"


def create_events(db: Database, rows: int, *indexes: str) -> None:
    """A frozen table with these indexes, each given from USING on."""
    db.run(f"DROP TABLE IF EXISTS event;"
           f" CREATE TABLE event WITH (autovacuum_enabled = off) AS {events(1, rows)}")
    db.run("VACUUM (FREEZE, ANALYZE) event")
    for number, index in enumerate(indexes):
        db.run(f"CREATE INDEX event_{number} ON event USING {index}")


def size(db: Database, relation: str) -> int:
    return int(db.value("SELECT pg_relation_size(%s)", relation))


def latency(rows: int, repeat: int) -> str:
    """Single rows into an index that was made empty, timed in the server."""
    db = connect()
    db.run("""
        CREATE FUNCTION insert_times(count int, OUT ms float8[], OUT most_growth bigint)
        LANGUAGE plpgsql AS $$
        DECLARE start timestamptz; bytes bigint := pg_relation_size('event_0'); was bigint;
        BEGIN
            most_growth := 0;
            FOR n IN 1..count LOOP
                start := clock_timestamp();
                INSERT INTO event VALUES (n, hashint4(n) & 65535, 'shipped', start);
                ms[n] := 1000 * date_part('epoch', clock_timestamp() - start);
                was := bytes;
                bytes := pg_relation_size('event_0');
                most_growth := greatest(most_growth, bytes - was);
            END LOOP;
        END $$""")
    table = []
    for method in METHODS:
        say(f"  {method}")
        runs = []
        for _ in range(repeat):
            create_events(db, 0, f"{method} (id, status, at)")
            runs.append(db.run(f"""
                SELECT percentile_disc(ARRAY[0.5, 0.999, 0.99999, 1])
                    WITHIN GROUP (ORDER BY one) || max(most_growth)::float8
                FROM insert_times({rows // 2}), unnest(ms) one""")[0][0])
        *times, growth = medians(runs)
        table.append([method, *(f"{1000 * time:,.0f}" for time in times), f"{growth / 1000:,.0f}"])
    db.run("DROP TABLE event; DROP FUNCTION insert_times")
    return markdown_table([f"{rows // 2:,} inserts", "median us", "99.9% us", "99.999% us",
                           "slowest us", "most growth kB"], table)


def vacuum_buffers(db: Database) -> int:
    db.set("client_min_messages", "info")
    db.connection.notices.clear()
    db.run("VACUUM (VERBOSE, PROCESS_TOAST off) event")
    db.set("client_min_messages", "warning")
    usage = re.findall(r"buffer usage: (\d+) hits, (\d+)", "".join(db.connection.notices))
    return sum(map(int, usage[0]))


def vacuum(rows: int, repeat: int) -> str:
    """The buffers that VACUUM touches after the same change to a table and to ten times it."""
    db = connect()
    added = rows // 5
    table = []
    for count in rows, 10 * rows:
        say(f"  {count:,} rows")
        append = f"INSERT INTO event {events(count + 1, count + added)}"
        hot = f"id > {count - 100}"
        for name, index, change in (
                (f"{added:,} appended", "(id, status, at)", append),
                (f"{added:,} appended, recurring keys", "(device, status)", append),
                ("20 appended to a partial index", f"(id) WHERE {hot}",
                 f"INSERT INTO event {events(count + 1, count + 20)}")):
            buffers = []
            for method in METHODS:
                create_events(db, count, f"{method} {index}")
                db.run(change)
                buffers.append(vacuum_buffers(db))
            pages = size(db, "event") // 8192
            table.append([f"{count:,} rows, {name}", f"{pages:,}", *(f"{n:,}" for n in buffers),
                          f"{buffers[0] / pages:.2f}"])
    db.run("DROP TABLE event")
    return markdown_table(["VACUUM after", "heap pages", "ccf buffers", "B-tree buffers",
                           "ccf, for each heap page"], table)


def histories(rows: int) -> Iterator[tuple[str, int, list[str]]]:
    """Ways for a table to come to its size: a name, its rows at first, and the statements."""
    vacuumed = "VACUUM event"
    tenth = rows // 10
    yield "loaded, never vacuumed", 0, [f"INSERT INTO event {events(1, rows)}"]
    yield "loaded, vacuumed", 0, [f"INSERT INTO event {events(1, rows)}", vacuumed]
    yield "a fifth appended, not vacuumed", 8 * tenth, [
        f"INSERT INTO event {events(8 * tenth + 1, rows)}"]
    yield "grown by tenths", 6 * tenth, [
        statement for step in range(6, 10) for statement in (
            f"INSERT INTO event {events(step * tenth + 1, (step + 1) * tenth)}", vacuumed)]
    yield "a window that slides", rows, [
        statement for step in range(5) for statement in (
            f"INSERT INTO event {events(rows + step * tenth + 1, rows + (step + 1) * tenth)}",
            f"DELETE FROM event WHERE id <= {(step + 1) * tenth}", vacuumed)]
    yield "scattered updates", rows, [
        statement for step in range(5) for statement in (
            f"UPDATE event SET status = 'returned' WHERE hashint4(id) % 2000 = {step}", vacuumed)]
    yield "nine tenths deleted", rows, ["DELETE FROM event WHERE hashint4(id) % 10 <> 0", vacuumed]


def probe_times(db: Database, index: str, key: str, last: int) -> tuple[float, float]:
    """Seconds for look-ups one at a time, and for a scan with sets that it has to make."""
    call = f"""ccf_contains('{index}', {key}, '{{"status": "returned"}}')"""
    look_ups = f"SELECT count(*) FILTER (WHERE {call}) FROM wanted WHERE id <= {last}"
    return db.timed(look_ups)[0], db.timed(f"SELECT count(*) FROM wanted WHERE {call}")[0]


def aging(rows: int, repeat: int) -> str:
    """An index that has a past, against one that is then built on the same table."""
    db = connect(work_mem="64MB", **{"ccf.cache_filters": "off"})
    db.run(f"CREATE TABLE wanted AS SELECT id, hashint4(id) & 65535 AS device,"
           f" 1 + abs(hashint4(id) % {rows}) AS event FROM generate_series(1, {rows}) id")
    db.run("VACUUM (FREEZE, ANALYZE) wanted")
    table = []
    for name, first_rows, statements in histories(rows):
        say(f"  {name}")
        columns = "(id, status, at)", "(device, status)"
        create_events(db, first_rows, *(f"{m} {c}" for m in METHODS for c in columns))
        for statement in statements:
            db.run(statement)
        for number, key in enumerate(("event", "device")):
            aged = f"event_{number}", f"event_{number + len(columns)}"
            for method in METHODS:
                db.run(f"CREATE INDEX fresh_{method} ON event USING {method} {columns[number]}")
            ratios = medians([
                [a / b for a, b in zip(probe_times(db, aged[0], key, rows // 5),
                                       probe_times(db, "fresh_ccf", key, rows // 5))]
                for _ in range(2 * repeat + 1)])
            table.append([
                name, "unique" if key == "event" else "recurring",
                db.value("SELECT segments FROM ccf_stats(%s::regclass)", aged[0]),
                *(f"{size(db, old) / size(db, f'fresh_{method}'):.2f}"
                  for old, method in zip(aged, METHODS)),
                *(f"{ratio:.2f}" for ratio in ratios)])
            db.run("DROP INDEX fresh_ccf, fresh_btree")
    db.run("DROP TABLE event, wanted")
    return markdown_table(["against a fresh build", "keys", "segments", "ccf size", "B-tree size",
                           "look-ups", "filtered scan"], table)


def precision(rows: int, repeat: int) -> str:
    """How many keys pass where the newest rows, or the rarest, are asked for."""
    db = connect()
    table = []

    def count(name: str, condition: str, predicates: dict[str, object]) -> None:
        matching, passing = db.run(
            f"SELECT count(*) FILTER (WHERE {condition}),"
            f" count(*) FILTER (WHERE ccf_contains('event_0', id, %s)) FROM event",
            json.dumps(predicates))[0]
        table.append([name, f"{matching:,}", f"{passing:,}", f"{passing / matching:.2f}"])

    create_events(db, rows, "ccf (id, status, at)")
    last = rows + rows // 5
    db.run(f"INSERT INTO event {events(rows + 1, last)}")
    since = db.value("SELECT (max(at) - interval '1000 seconds')::text FROM event")
    count("the newest rows, not vacuumed", f"at > '{since}'", {"at": {">": since}})

    for _ in range(5):
        for _ in range(25):
            db.run(f"UPDATE event SET status = 'shipped' WHERE id > {last - 200}")
            db.run(f"INSERT INTO event SELECT id, device, 'pending', at"
                   f" FROM ({events(last + 1, last + 200)}) added")
            last += 200
        db.run("VACUUM event")
    count("a passing status, vacuumed", "status = 'pending'", {"status": "pending"})
    db.run("DROP TABLE event")
    return markdown_table(["keys", "that match", "that pass", "ratio"], table)


def dictionary(rows: int, repeat: int) -> str:
    """Single statements beside a dictionary of 50,000 values, with the default work_mem."""
    db = connect()
    db.run("CREATE TABLE line AS SELECT generate_series(1, 300000) AS id; ANALYZE line")
    statements = {
        "INSERT": "INSERT INTO sale VALUES (0, 'customer-7')",
        "plan of a join": "EXPLAIN SELECT count(*) FROM line JOIN sale USING (id)"
                          " WHERE customer = 'customer-7'"}
    table = []
    for method, column in zip(METHODS, ("ccf_ops (encoding = dictionary, bits = 16)", "")):
        db.run("CREATE TABLE sale AS SELECT id, 'customer-' || id % 50000 AS customer"
               " FROM generate_series(1, 200000) id; ANALYZE sale")
        db.run(f"CREATE INDEX sale_index ON sale USING {method} (id, customer {column})")
        session = connect(synchronous_commit="off")
        times = [median(session.timed(sql)[0] for _ in range(100 * repeat))
                 for sql in statements.values()]
        memory = session.value("SELECT coalesce(sum(total_bytes), 0)::float8"
                               " FROM pg_backend_memory_contexts WHERE name LIKE 'ccf%'")
        table.append([method, *(f"{1e6 * time:,.0f}" for time in times), f"{memory / MB:.2f}"])
        db.run("DROP TABLE sale")
    db.run("DROP TABLE line")
    return markdown_table(["", *(f"{name}, us" for name in statements), "kept MB"], table)
