"""What can happen to a cluster. Each fault lasts about `seconds`, and then heals."""

import os
import signal
import time
from functools import partial

from devtools.jvm_cluster import NODES

ROLES = {
    "the journal's leader": lambda s: s.leader_of(s.journal),
    "the transaction coordinator": lambda s: s.coordinator_of("__transaction_state", f"{s.id}-0"),
    "the workers' coordinator": lambda s: s.coordinator_of("__consumer_offsets", f"{s.id}-workers"),
    "the offsets' coordinator": lambda s: s.coordinator_of("__consumer_offsets", s.id),
}


def kill(role, scene, seconds, rng):
    _take_down(scene, [ROLES[role](scene)], seconds)


def freeze(role, scene, seconds, rng):
    pid = scene.cluster.pid(ROLES[role](scene))
    os.kill(pid, signal.SIGSTOP)
    try:
        time.sleep(seconds)
    finally:
        os.kill(pid, signal.SIGCONT)


def two_brokers_down(scene, seconds, rng):
    _take_down(scene, rng.sample(NODES, 2), seconds)


def full_restart(scene, seconds, rng):
    _take_down(scene, NODES, seconds)


def rolling_restart(scene, seconds, rng):
    for node in NODES:
        scene.cluster.brokers[node].stop()
        scene.cluster.start(node)
        scene.cluster.await_health()


def cut_off_the_worker(scene, seconds, rng):
    """The copy loop is cut off with it."""
    cut = {scene.live[scene.active() or "a"].process.pid, *(c.pid for c in scene.copy_loops)}
    _cut(scene, lambda caller, _: caller in cut, seconds)


def cut_off_a_broker(scene, seconds, rng):
    """From the other brokers only: clients still reach it."""
    brokers = set(map(scene.cluster.pid, NODES))
    alone = scene.cluster.pid(scene.leader_of(scene.journal))
    _cut(scene, lambda a, b: a in brokers and (a == alone) != (b == alone), seconds)


def quota(scene, seconds, rng):
    """On the worker and the copy loop alike."""
    for limit in (2000, None):
        for client in ("corestream", "copy-loop"):
            scene.cluster.set_quota(client, limit)
        time.sleep(seconds if limit else 0)


def _take_down(scene, nodes, seconds):
    for node in nodes:
        scene.cluster.brokers[node].kill()
    time.sleep(seconds / 2)  # starting takes the rest
    scene.cluster.start(*nodes)


def _cut(scene, rule, seconds):
    links = scene.cluster.links
    whole, links.is_cut = links.is_cut, rule
    time.sleep(seconds)
    links.is_cut = whole


FAULTS = {
    "rolling restart": rolling_restart,
    **{f"{how.__name__} {role}": partial(how, role) for how in (kill, freeze) for role in ROLES},
    "two brokers down": two_brokers_down,
    "full restart": full_restart,
    "cut the worker's link": cut_off_the_worker,
    "cut a broker's links": cut_off_a_broker,
    "quota": quota,
}
