"""Reads the OpenAPI description of the /v1 routes, which also says what parameters each knows."""

import re
from functools import cache
from importlib.resources import files
from typing import Any

import orjson


@cache
def description() -> dict[str, Any]:
    return orjson.loads((files("consumer") / "schemas" / "openapi.json").read_bytes())


@cache
def parameters_of(route: str) -> frozenset[str]:
    """Return the names of the query parameters of a route, given as the server declares it."""
    path = re.sub(r"\{(\w+):[^}]*\}", r"{\1}", route)  # without the patterns of its variables
    (operation,) = description()["paths"][path].values()
    shared = description()["components"]["parameters"]
    parameters = (shared[own["$ref"].rpartition("/")[2]] for own in operation["parameters"])
    return frozenset(parameter["name"] for parameter in parameters if parameter["in"] == "query")
