"""Cases whose join decides which rows are written or locked."""

import writes
from predicates import equijoin
from queries import QueryBuilder
from sides import side
from statements import statement
from steps import Case, Step, single


def modification(builder: QueryBuilder) -> Case:
    """A joined UPDATE, DELETE, MERGE or row lock."""
    rng, scope = builder.rng, builder.scope
    table = rng.choice(builder.world.tables)
    kind = rng.choice(["update", "update", "delete", "merge", "lock", "cte"])
    # postgres_fdw finds a row again by its ctid, which children can share.
    # A shard would run an index's functions without this session's settings.
    remote = (table.mirror and table.leaves == [table.name] and kind != "merge"
              and not table.sensitive and rng.random() < 0.5)
    # MERGE takes no view before 17.
    through_view = table.view and kind != "merge" and rng.random() < 0.3
    target = builder.scan(table, table.mirror if remote else table.view if through_view else "")
    # A mirror could wait for this statement's locks, or see its remote writes.
    builder.mirrors = not remote and kind != "lock"
    source = (builder.leaf() if kind == "lock" else
              side(builder, scope, narrow=True) if builder.collecting else
              builder.tree(rng.randint(1, 2), scope))
    link = equijoin(rng, target.columns, source.columns)
    where = builder.where(source, scope, link)
    assignment = writes.assignment(rng, table)
    rid = target.ids[0]
    if kind == "merge":
        # DO NOTHING, unlike UPDATE, lets two source rows match one target.
        merge = (f"MERGE INTO {target.sql} USING {source.sql} ON {link} "
                 f"AND {builder.clause(target, scope)} "
                 "WHEN MATCHED THEN DO NOTHING WHEN NOT MATCHED THEN "
                 f"INSERT (rid, pad) VALUES (0, hashtext({source.identity()}))")
        check = f"SELECT pad FROM {table.name} WHERE rid = 0"
        return Case([Step(merge), Step(check, "rows")], [merge], True)

    if remote and kind in ("update", "cte"):
        # A rescan finds the remote rows that were updated, and updates them again.
        return single(f"WITH changed AS (UPDATE {target.sql} SET pad = 0 "
                      f"FROM {source.sql}{where} RETURNING {rid}) "
                      "SELECT DISTINCT rid FROM changed", changes=True)

    update = (f"UPDATE {target.sql} SET {assignment} FROM {source.sql}{where} "
              f"RETURNING {rid}")
    if kind == "cte":
        sql = (f"WITH changed AS ({update}) SELECT rid::text FROM changed "
               f"UNION ALL ({statement(builder, many_rows=True)})")
    elif kind == "delete":
        sql = (f"DELETE FROM {target.sql} USING {source.sql}{where} "
               f"RETURNING {rid}")
    elif kind == "lock":
        sql = (f"SELECT {rid}, {source.ids[0]} FROM {target.sql}, "
               f"{source.sql}{where} FOR {rng.choice(['UPDATE', 'SHARE'])}")
    else:
        sql = update
    return single(sql, changes=True)
