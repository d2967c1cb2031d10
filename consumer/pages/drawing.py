"""Lays a ring out for an SVG, with distances on the page near to distances in the graph."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from maintainer import Column

MOST_DRAWN = 60
WIDTH, HEIGHT = 720, 440

_MARGIN = (70, 30)
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#8c6d31")
_OTHER = "#777777"


class Dot(NamedTuple):
    name: str
    core: int
    x: float
    y: float
    colour: str


@dataclass(frozen=True)
class Drawing:
    dots: list[Dot]
    lines: list[tuple[Dot, Dot]]
    legend: dict[str, str]
    """The colour of each type of vertex, if they have types."""


def type_of(name: str) -> str:
    """The part of an id that --edge put before the colon."""
    kind, colon, _ = name.partition(":")
    return kind if colon and len(kind) <= 30 else ""


def draw(cores: dict[str, int], edges: Sequence[tuple[str, str]]) -> Drawing:
    """The same ring always looks the same."""
    names = sorted(cores)
    number = {name: at for at, name in enumerate(names)}
    pairs = sorted({(number[u], number[v]) for u, v in edges if u in number and v in number})
    kinds = sorted({type_of(name) for name in names}, key=lambda kind: (not kind, kind))
    colours = dict(zip(kinds, _COLOURS, strict=False))
    dots = [
        Dot(name, cores[name], x, y, colours.get(type_of(name), _OTHER))
        for name, (x, y) in zip(names, _places(len(names), pairs).round(1).tolist(), strict=True)
    ]
    legend = {kind or "other": colour for kind, colour in colours.items()} if any(kinds) else {}
    return Drawing(dots, [(dots[u], dots[v]) for u, v in pairs], legend)


def _places(count: int, pairs: list[tuple[int, int]]) -> Column:
    """By stress majorization, from a circle."""
    apart = np.full((count, count), np.inf)
    for u, v in pairs:
        apart[u, v] = apart[v, u] = 1
    np.fill_diagonal(apart, 0)
    for via in range(count):
        apart = np.minimum(apart, apart[:, via, None] + apart[via])
    apart[np.isinf(apart)] = apart[np.isfinite(apart)].max(initial=0) + 1
    weights = np.divide(1, apart**2, out=np.zeros_like(apart), where=apart > 0)
    angles = np.arange(count) * 2 * np.pi / max(count, 1)
    places = np.exp(1j * angles) * apart.max(initial=1) / 2
    for _ in range(60 if len(pairs) < count * (count - 1) // 2 else 0):  # a clique is best as it is
        between = places[:, None] - places
        wanted = places + apart * between / np.maximum(abs(between), 1e-9)
        places = (places + (weights * wanted).sum(axis=1) / weights.sum(axis=1)) / 2
    places -= places.mean() if count else 0
    places *= np.exp(-0.5j * np.angle((places**2).sum().round(6)))  # its long side across the page
    points = np.stack([places.real, places.imag], axis=1)
    low, high = points.min(axis=0, initial=0), points.max(axis=0, initial=0)
    room = np.array([WIDTH, HEIGHT]) - 2 * np.array(_MARGIN)
    scales = room / np.maximum(high - low, 1e-6)
    return (points - (low + high) / 2) * np.minimum(scales, 1.4 * scales.min()) + (
        WIDTH / 2,
        HEIGHT / 2,
    )
