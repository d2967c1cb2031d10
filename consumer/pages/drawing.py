"""Lays a ring out for an SVG, with distances on the page near to distances in the graph."""

import zlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from consumer.pages.picture import Link, Picture
from consumer.text import type_of as type_of
from maintainer import Column

MOST_DRAWN = 100
WIDTH, HEIGHT = 720, 520

_MARGIN = (110, 50)
_COLOURS = {
    "": "#5b7a99",
    "user": "#0072b2",
    "device": "#e69f00",
    "card": "#009e73",
    "ip": "#cc79a7",
    "phone": "#d55e00",
    "email": "#56b4e9",
    "address": "#8c6d31",
    "account": "#332288",
}


class Dot(NamedTuple):
    name: str
    degree: int
    x: float
    y: float
    colour: str


@dataclass(frozen=True)
class Drawing:
    dots: list[Dot]
    lines: list[tuple[Dot, Dot, Link]]
    legend: dict[str, str]
    """The colour of each type of vertex, if they have types."""


def colour_of(name: str) -> str:
    """It depends on the type alone, so it is the same on every page."""
    kind = type_of(name)
    mixed = zlib.crc32(kind.encode())
    return (
        _COLOURS.get(kind)
        or f"hsl({mixed % 360} {50 + mixed // 360 % 40}% {32 + mixed // 14400 % 24}%)"
    )


def draw(picture: Picture) -> Drawing:
    """The same ring always looks the same."""
    names = picture.members
    number = {name: at for at, name in enumerate(names)}
    links = [link for link in picture.links if link.u in number and link.v in number]
    pairs = [(number[link.u], number[link.v]) for link in links]
    degrees = np.bincount(np.array(pairs, int).ravel(), minlength=len(names)).tolist()
    places = _places(len(names), pairs).round(1).tolist()
    dots = [
        Dot(name, degree, x, y, colour_of(name))
        for name, degree, (x, y) in zip(names, degrees, places, strict=True)
    ]
    legend = {type_of(name) or "other": colour_of(name) for name in names}
    lines = [(dots[u], dots[v], link) for (u, v), link in zip(pairs, links, strict=True)]
    return Drawing(dots, lines, {} if list(legend) == ["other"] else legend)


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
    is_plain = len(pairs) in (0, count * (count - 1) // 2)  # and so best as a circle
    for _ in range(0 if is_plain else 60):
        between = places[:, None] - places
        wanted = places + apart * between / np.maximum(abs(between), 1e-9)
        places = (places + (weights * wanted).sum(axis=1) / weights.sum(axis=1)) / 2
    places -= places.mean() if count else 0
    places *= np.exp(-0.5j * np.angle((places**2).sum().round(6)))  # its long side across the page
    points = np.stack([places.real, places.imag], axis=1)
    low, high = points.min(axis=0, initial=0), points.max(axis=0, initial=0)
    room = np.array([WIDTH, HEIGHT]) - 2 * np.array(_MARGIN)
    scales = room / np.maximum(high - low, 1e-6)
    scales = np.minimum(scales, 1.4 * scales.min())
    return (points - (low + high) / 2) * scales + (WIDTH / 2, HEIGHT / 2)
