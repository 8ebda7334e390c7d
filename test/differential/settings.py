"""Random settings for a case, which change its plan but not its answer."""

from random import Random

from model import World

PARALLEL = ["parallel_setup_cost = 0", "parallel_tuple_cost = 0",
            "min_parallel_table_scan_size = 0",
            "min_parallel_index_scan_size = 0",
            "max_parallel_workers_per_gather = 2"]
SERIAL = ["max_parallel_workers_per_gather = 0"]

JIT = "jit = on"

# Beside the cost of a disabled scan, all joins look alike to the planner.
FORCE_NESTED_LOOPS = ["enable_hashjoin = off", "enable_mergejoin = off",
                      "enable_seqscan = off"]

# The probability of each group of settings.
SETTINGS: list[tuple[float, list[str]]] = [
    (0.15, ["enable_hashjoin = off"]),
    (0.1, ["enable_mergejoin = off"]),
    (0.2, ["enable_nestloop = off"]),
    (0.15, ["enable_seqscan = off"]),
    (0.1, ["enable_indexscan = off"]),
    (0.1, ["enable_bitmapscan = off"]),
    (0.2, ["enable_material = off"]),
    (0.1, ["enable_hashagg = off"]),
    (0.1, ["random_page_cost = 0.1"]),
    (0.4, ["enable_partitionwise_join = on"]),
    (0.1, ["enable_partitionwise_aggregate = on"]),
    (0.05, ["enable_partition_pruning = off"]),
    (0.05, ["constraint_exclusion = on"]),
    (0.1, ["join_collapse_limit = 1", "from_collapse_limit = 1"]),
    (0.03, ["geqo_threshold = 2", "geqo_effort = 1"]),
    (0.1, ["work_mem = 64"]),
    (0.2, ["ccf.cache_filters = off"]),
]

# Keys are collected at hash and merge joins, and pass between processes in several ways.
COLLECTING: list[tuple[float, list[str]]] = [
    (0.5, ["enable_nestloop = off"]),
    (0.1, ["enable_hashjoin = off", "enable_mergejoin = on"]),
    # Only a prescan can serve a nested loop.
    (0.12, ["enable_hashjoin = off", "enable_mergejoin = off"]),
    # A scan of a whole B-tree can skip ahead.
    (0.15, ["enable_seqscan = off", "enable_bitmapscan = off"]),
    (0.1, ["work_mem = 64"]),
    (0.03, PARALLEL),
    (0.02, PARALLEL + ["parallel_leader_participation = off"]),
    (0.1, PARALLEL + ["max_parallel_workers = 0"]),
    (0.3, ["enable_parallel_hash = off"]),
]


def parallel_settings(rng: Random, guarded: bool) -> list[str]:
    """Plan many queries for workers, but start them for few: that is slow."""
    dice = rng.random()
    if dice < 0.018:
        return PARALLEL
    if dice < 0.025:
        return PARALLEL + ["parallel_leader_participation = off"]
    # Even without workers, nodes set up their shared state before a guard has run.
    if dice < (0.5 if guarded else 0.1):
        return PARALLEL + ["max_parallel_workers = 0"]
    return []


def jit_settings(rng: Random) -> list[str]:
    """Compile a few queries, and optimize fewer still: that is slow."""
    if rng.random() > 0.07:
        return []
    threshold = 0 if rng.random() < 0.03 else -1
    return [JIT, "jit_above_cost = 0", f"jit_inline_above_cost = {threshold}",
            f"jit_optimize_above_cost = {threshold}", "statement_timeout = '3s'"]


def required(rng: Random, world: World, collecting: bool) -> list[str]:
    mode = "auto" if rng.random() < 0.06 else "always"
    # Collected keys would leave few rows for an index's filter to get wrong.
    runtime = rng.choices(["all", "indexed", "off"], [14, 5, 1] if collecting else [1, 2, 3])[0]
    return ([f"ccf.pushdown = {mode}", f"ccf.runtime_filters = '{runtime}'"]
            + ["enable_mergejoin = off"] * world.intransitive)


def optional(rng: Random, world: World, guarded: bool, collecting: bool) -> list[str]:
    chosen = [setting for probability, group in SETTINGS + COLLECTING * collecting
              if rng.random() < probability for setting in group
              if not (world.large and setting in FORCE_NESTED_LOOPS)]
    if collecting and rng.random() < 0.02:
        # It puts a Gather on top of any plan that claims to be parallel safe.
        name = "debug_parallel_query" if world.version >= 16 else "force_parallel_mode"
        chosen.append(f"{name} = on")
    # Drawn either way, so that a seed's queries do not depend on the server.
    return chosen + parallel_settings(rng, guarded) + jit_settings(rng) * world.jit
