"""Sends altered ccf values, with right checksums, to a server that must survive them.

libFuzzer covers the structure of a value. This covers what only a server reads:
the names of types, and the dictionaries and bins.

usage: server.py SECONDS
"""

import collections
import ctypes
import random
import sys
import time

import psycopg2

HEADER_BYTES = 12
CHECKSUM = slice(4, HEADER_BYTES)

# Names and codecs come before the tiles.
INTERESTING_BYTES = 400

PREDS = [
    '{}',
    '{"a": {">": 5, "<>": 9}}',
    '{"a": [1, 2, null], "b": {"<=": "w3"}}',
    '{"b": "w1"}',
    '{"c": {">": "{1}"}}',
    '{"d": "sad"}',
]

xxh3 = ctypes.CDLL("libxxhash.so.0").XXH3_64bits
xxh3.argtypes = [ctypes.c_char_p, ctypes.c_size_t]
xxh3.restype = ctypes.c_uint64


def mutate(seed: bytes, rng: random.Random) -> bytes:
    value = bytearray(seed)
    for _ in range(rng.randint(1, 3)):
        place = rng.randrange(HEADER_BYTES, min(len(value), INTERESTING_BYTES))
        nearby = (value[place] + rng.choice((-1, 1))) % 256
        value[place] = rng.choice((nearby, rng.randrange(8), rng.randrange(256)))
    body = bytes(value[HEADER_BYTES:])
    value[CHECKSUM] = xxh3(body, len(body)).to_bytes(8, "little")
    return bytes(value)


def main() -> None:
    deadline = time.monotonic() + float(sys.argv[1])
    rng = random.Random(1)
    connection = psycopg2.connect("")
    connection.autocommit = True
    cursor = connection.cursor()
    cursor.execute("SELECT seed::bytea FROM seeds")
    seeds = [bytes(seed) for (seed,) in cursor]
    outcomes: collections.Counter[str] = collections.Counter()

    while time.monotonic() < deadline:
        value = mutate(rng.choice(seeds), rng)
        try:
            cursor.execute(
                "SELECT ccf_stats(f), (SELECT count(*) FROM generate_series(1, 20) k"
                " WHERE ccf_contains(f, k, %s)) FROM CAST(%s::bytea AS ccf) f",
                (rng.choice(PREDS), value),
            )
            outcomes["accepted"] += 1
        except psycopg2.Error as error:
            if error.pgcode is None or error.pgcode.startswith("XX"):
                sys.exit(f"{error}\nThe value was \\x{value.hex()}")
            outcomes[error.pgcode] += 1

    print(", ".join(f"{name}: {count}" for name, count in outcomes.most_common()))


if __name__ == "__main__":
    main()
