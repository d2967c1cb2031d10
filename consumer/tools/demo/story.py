"""Generates a seeded stream in which a dense ring forms among ordinary accounts, and dissolves.

At the end, a second ring forms and stays: some users who share devices and cards.

Some payments go to an account called `unknown`. That hub would join them all, and is set aside.

`python -m consumer.tools.demo.story` prints such streams without end, as a sample feed.
"""

import json
import random
from collections.abc import Iterator
from itertools import combinations, count, product

ACCOUNTS, RING = 3000, 16
RING_CORE = 6
"""A K above any core that the ordinary accounts reach."""
MAX_DEGREE = 300
"""A limit above the degree of every account but `unknown`."""
_USERS = ("mia", "noah", "olga", "pete", "quinn", "rosa", "sami")
_SHARED = (
    "device:pixel-7",
    "device:iphone-12",
    "device:tablet-3",
    "device:laptop-9",
    "card:4111",
    "card:5500",
)


def events(seed: int) -> Iterator[dict[str, str]]:
    """Yield the stream: the ring's edges are inserted and then removed, amid other payments."""
    rng = random.Random(seed)
    ring = list(combinations((f"ring-{i:02}" for i in range(RING)), 2))

    def traffic(size: int) -> Iterator[dict[str, str]]:
        for _ in range(size):
            u, v = rng.randrange(ACCOUNTS), int(ACCOUNTS * rng.random() ** 2)
            payee = "unknown" if rng.random() < 0.15 else f"account-{v}"
            yield {"op": "insert", "u": f"account-{u}", "v": payee}

    yield from traffic(3000)
    for op in ("insert", "remove"):
        for u, v in rng.sample(ring, len(ring)):
            yield {"op": op, "u": u, "v": v}
            yield from traffic(15)
        yield from traffic(1000)
    for user, shared in product(_USERS, _SHARED):
        yield {"op": "insert", "u": f"user:{user}", "v": shared}
        yield from traffic(3)


if __name__ == "__main__":
    for seed in count():
        print("\n".join(map(json.dumps, events(seed))), flush=True)
