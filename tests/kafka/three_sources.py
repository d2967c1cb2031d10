"""Payments, logins and a table that give the same edges, with every flag that prunes them on."""

import random
import time
from collections import Counter

import orjson
from confluent_kafka import Producer

from devtools.worker_process import eventually
from tests.oracle import Chains, RingFold
from tests.world import Giver, World

K, MAX_DEGREE, MIN_SIZE, IGNORED = 2, 6, {"user": 3}, "user:1?"
CONFIG = """
ring-core = {K}
max-degree = {MAX_DEGREE}
ring-min-size = "user:3"
ring-links = true
ignore = ["{IGNORED}"]

[[source]]
topic = "{topics[0]}"
edge = ["user:payer.id,user:payee"]
edges = "counted"
window = "30d"

[[source]]
topic = "{topics[1]}"
edge = ["user:user,device:device", "user:user,user:friend"]
window = "7d"

[[source]]
topic = "{topics[2]}"
edge = ["user:id,device:devices"]
edges = "rows"
"""


def edges_in(number, record):
    if number == 0:
        return [(f"user:{record['payer']['id']}", f"user:{record['payee']}")]
    if number == 1:
        side = f"device:{record['device']}" if "device" in record else f"user:{record['friend']}"
        return [(f"user:{record['user']}", side)]
    return [(f"user:{record['id']}", f"device:{device}") for device in record["devices"]]


class ThreeSources:
    """Records are keyed so that the live edges at the end do not depend on the order of reading."""

    def __init__(self, app, partitions=2):
        self.app, self.topics = app, [app.input, f"{app.id}-logins", f"{app.id}-accounts"]
        for topic in self.topics:
            app.create(topic, partitions)
        self.config = app.folder / "corestream.toml"
        self.config.write_text(CONFIG.format(topics=self.topics, **globals()))
        self.flags = ["--config", self.config, "--ring-topic", app.ring_topic]
        self.world = World([Giver("counted"), Giver(), Giver("rows")], [IGNORED], min_size=MIN_SIZE)
        self.producer = Producer(
            {**app.config, "enable.idempotence": True, "message.timeout.ms": 0}
        )
        self.sent = 0

    def send(self, count):
        rng = random.Random(self.sent)
        if not self.sent:
            self._send_a_ring()
        for _ in range(count):
            number, user = rng.randrange(3), rng.randrange(300)
            near = [user - user % 6 + rng.randrange(6) for _ in range(2)]
            record = {
                "op": rng.choice(["insert", "remove", "remove"]),
                "ts": int(time.time() * 1000),
            }
            if number == 0:
                record |= {"payer": {"id": user}, "payee": near[0]}
            elif number == 1:
                record |= {"user": user, rng.choice(["device", "friend"]): near[0]}
            else:
                record = {"id": user, "devices": rng.sample([*near, user // 40], rng.randrange(3))}
            self._send(number, record)
        self.sent += count
        self.producer.poll(0)

    def _send_a_ring(self):
        """Among users that nothing else touches. In a long run, hubs can leave no other ring."""
        for payer, payee in ((900, 901), (901, 902), (902, 900)):
            now = int(time.time() * 1000)
            self._send(0, {"op": "insert", "ts": now, "payer": {"id": payer}, "payee": payee})

    def settle(self):
        assert self.producer.flush(180) == 0
        for topic in self.topics:
            self.app.settle(topic)

    def check(self, worker):
        """Hubs depend on the order, within their bounds; all else follows from them."""
        self.settle()
        degrees, last = self.world.live_degrees(), max(d["seq"] for d in self.app.deltas())

        def hubs():
            status, body = worker.get("/v1/hubs?limit=10000")
            found = orjson.loads(body)["hubs"] if status == 200 else []
            is_level = status == 200 and orjson.loads(body)["seq"] >= last
            is_level = (
                is_level
                and worker.metric("edges") + worker.metric("set_aside_edges") == degrees.total() / 2
            )
            return (
                is_level and all(h["live_degree"] == degrees[h["vertex"]] for h in found) and found
            )

        self.world.hubs = {hub["vertex"] for hub in eventually(hubs, "the last hubs")}
        assert self.world.hubs >= {v for v, degree in degrees.items() if degree > MAX_DEGREE}
        assert all(degrees[hub] > MAX_DEGREE // 2 for hub in self.world.hubs)
        assert Chains(self.app.deltas()).cores() == self.world.cores()
        fold = RingFold(self.app.ring_records())
        assert fold.rings() == self.world.rings(K)
        members = set().union(*fold.rings())
        assert fold.edges() == {edge for edge in self.world.edges() if edge <= members}
        assert self.world.rings(K)
        cited = self.app.check_links(
            {t: lambda r, n=n: edges_in(n, r) for n, t in enumerate(self.topics)}
        )
        assert Counter(source.split("/")[0] for source in cited).keys() == set(self.topics)
        return len(cited)

    def _send(self, number, record):
        pairs = edges_in(number, record)
        key = str(record["id"]) if number == 2 else str(sorted(pairs[0]))
        self.producer.produce(self.topics[number], orjson.dumps(record), key)
        if number == 2:
            self.world.set_row(2, key, pairs)
        else:
            getattr(self.world, record["op"])(number, *pairs[0])
