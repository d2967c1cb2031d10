"""Upgrades the JSON of an older checkpoint. No other module knows the older layouts."""

from typing import Any

from consumer.settings import duration_text, seconds

Json = dict[str, Any]

_PARTITIONS_OF_A_SOURCE = 1 << 16
_RULES = ("ring_core", "ignore", "max_degree", "ring_min_size", "evidence")
_OUTPUT = ("output_format", "partitions", "ring_topic", "ring_topic_id", "rings_since")


def from_format_3(document: Json) -> Json:
    """Return a checkpoint of formats 1 to 3 in the layout of format 4.

    Those had only an `identity` and a `position`, which held everything else. They numbered an
    input partition as `source * 65536 + partition`.
    """
    identity, position = dict(document["identity"]), dict(document["position"])
    sources = position.pop("sources", None) or [_only_source(identity, position)]
    flags = identity.pop("semantics")
    identity["sharded"] = bool(flags.get("--shard-by-partition"))
    for name in ("topics", "topic_ids"):
        identity[name] = {role: value for role, value in identity[name].items() if role != "input"}

    rules: Json = _moved(position, *_RULES) | {
        "scoped": bool(flags.get("--graph-field")),
        "sources": [],
    }
    for source in sources:
        rule = _moved(source, "edges", "window_ms")
        rules["sources"].append(None if source.pop("is_dropped", False) else rule)
        source["reject_limit"] = position.get("reject_limit")
    for name, by_partition in _moved(position, "offsets", "marks").items():
        for key, value in by_partition.items():
            number, partition = divmod(int(key), _PARTITIONS_OF_A_SOURCE)
            sources[number].setdefault(name, {})[partition] = value

    output = _moved(position, *_OUTPUT, "dead_letter_topic_id")
    _moved(position, "reject_limit", "excess_rejects", "mapping")  # the sources have these now
    return {
        "identity": identity,
        "rules": rules,
        "sources": sources,
        "output": output,
        "position": position,
    }


def with_format_3_fields(document: Json) -> Json:
    """Add the fields of format 3 to a checkpoint's JSON, for readers of `snapshot inspect`."""
    identity, rules, sources = document["identity"], document["rules"], list[Json]()
    position = document["position"] | document["output"] | {name: rules[name] for name in _RULES}
    position |= {"offsets": {}, "marks": {}, "sources": sources}
    for number, (state, rule) in enumerate(zip(document["sources"], rules["sources"], strict=True)):
        sources.append(state | (rule or {"edges": "", "window_ms": 0}) | {"is_dropped": not rule})
        for name in ("offsets", "marks"):
            start = number * _PARTITIONS_OF_A_SOURCE
            position[name] |= {start + partition: at for partition, at in state[name].items()}
    first = sources[0]
    position |= {name: first[name] for name in ("excess_rejects", "reject_limit", "mapping")}
    flags = {
        f"--{name}".replace("_", "-"): first[name] for name in ("edges", "graph_field", "row_id")
    }
    flags["--window"] = duration_text(first["window_ms"] / 1000) if first["window_ms"] else ""
    flags["--shard-by-partition"] = "on" if identity["sharded"] else ""
    identity = identity | {
        "topics": {"input": first["topic"], **identity["topics"]},
        "topic_ids": {"input": first["topic_id"], **identity["topic_ids"]},
        "semantics": flags,
    }
    return document | {"identity": identity, "position": position}


def _only_source(identity: Json, position: Json) -> Json:
    """Describe the one source of formats 1 and 2, as format 3 would have listed it."""
    flags = identity["semantics"]
    return {
        "topic": identity["topics"].get("input", ""),
        "topic_id": identity["topic_ids"].get("input", ""),
        "edges": flags.get("--edges") or "set",
        "window_ms": round(seconds(flags["--window"]) * 1000) if flags.get("--window") else 0,
        "row_id": flags.get("--row-id", ""),
        "graph_field": flags.get("--graph-field", ""),
        "first_format": 2,
        **_moved(position, "excess_rejects", "mapping"),
    }


def _moved(fields: Json, *names: str) -> Json:
    """Take those of the named fields that are there out of `fields`, and return them."""
    return {name: fields.pop(name) for name in names if name in fields}
