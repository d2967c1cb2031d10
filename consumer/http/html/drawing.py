"""Lays a ring out for an SVG, so that distances on the page are close to those in the graph."""

import zlib
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from consumer.http.html.picture import Picture
from consumer.values.ring_state import Link
from consumer.values.text import type_of
from maintainer import Column

MOST_DRAWN = 100
"""The most members that a ring can have and still be drawn whole."""
_DRAWN_OF_LARGE = 60
_LABEL_LENGTH = 20
WIDTH, HEIGHT = 720, 520

_LETTER_WIDTH, _LETTER_HEIGHT = 8, 15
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
    "account": "#7b6cd9",
}


class Dot(NamedTuple):
    """A vertex as it is drawn. `degree` counts only the links in the drawing."""

    number: int
    name: str
    label: str
    degree: int
    x: float
    y: float
    colour: str
    has_label_below: bool = False


@dataclass(frozen=True)
class Drawing:
    """A ring that is laid out for a template: a dot for each member, and a line for each link."""

    dots: list[Dot]
    lines: list[tuple[Dot, Dot, Link]]
    legend: dict[str, str]
    """The colour of each type of vertex, if they have types."""


def colour_of(name: str) -> str:
    """Return a vertex's CSS colour, which depends on its type alone and so never varies."""
    kind = type_of(name)
    # For a type with no colour of its own, one hash picks the hue, saturation and lightness.
    hashed = zlib.crc32(kind.encode())
    return (
        _COLOURS.get(kind)
        or f"hsl({hashed % 360} {50 + hashed // 360 % 40}% {40 + hashed // 14400 % 24}%)"
    )


def draw(picture: Picture) -> Drawing:
    """Lay a picture out on a page of WIDTH by HEIGHT. The same ring always looks the same."""
    names = picture.members
    if picture.size > MOST_DRAWN:
        names = dense_connected_part(picture.links, _DRAWN_OF_LARGE)
    number = {name: at for at, name in enumerate(names)}
    links = [link for link in picture.links if link.u in number and link.v in number]
    pairs = [(number[link.u], number[link.v]) for link in links]
    degrees = np.bincount(np.array(pairs, int).ravel(), minlength=len(names)).tolist()
    places = _layout(len(names), pairs).round(1).tolist()
    dots = [
        Dot(number[name], name, label, degree, x, y, colour_of(name))
        for name, label, degree, (x, y) in zip(
            names, labels_of(names), degrees, places, strict=True
        )
    ]
    dots = _with_labels_apart(dots)
    legend = {type_of(name) or "other": colour_of(name) for name in names}
    lines = [(dots[u], dots[v], link) for (u, v), link in zip(pairs, links, strict=True)]
    return Drawing(dots, lines, {} if list(legend) == ["other"] else legend)


def _with_labels_apart(dots: list[Dot]) -> list[Dot]:
    """Put a label below its dot where, above it, it would run into an earlier label."""
    placed: list[Dot] = []
    for dot in dots:
        collides = any(
            abs(dot.y - other.y) < _LETTER_HEIGHT
            and abs(dot.x - other.x) < _LETTER_WIDTH * (len(dot.label) + len(other.label)) / 2
            for other in placed
            if not other.has_label_below
        )
        placed.append(dot._replace(has_label_below=collides))
    return placed


def dense_connected_part(links: list[Link], most: int) -> list[str]:
    """Choose up to `most` members that are connected, and have many links between them.

    It starts at the member with the most links. Each next one has the most links to those chosen,
    and among equals the most links in all.
    """
    neighbours = defaultdict[str, list[str]](list)
    for link in links:
        neighbours[link.u].append(link.v)
        neighbours[link.v].append(link.u)
    chosen, links_to_chosen = set[str](), Counter[str]()
    candidates = iter(neighbours)
    while len(chosen) < most:
        best = max(candidates, key=lambda v: (links_to_chosen[v], len(neighbours[v])), default=None)
        if best is None:
            break
        chosen.add(best)
        links_to_chosen.update(name for name in neighbours[best] if name not in chosen)
        del links_to_chosen[best]
        candidates = iter(links_to_chosen)
    return sorted(chosen)


def labels_of(names: list[str]) -> list[str]:
    """Shorten long names in the middle. Those that would then look equal also get a number."""
    half = _LABEL_LENGTH // 2
    labels = [f"{n[:half]}…{n[1 - half :]}" if len(n) > _LABEL_LENGTH else n for n in names]
    counts, seen = Counter(labels), Counter[str]()
    for at, label in enumerate(labels):
        if counts[label] > 1:
            seen[label] += 1
            labels[at] = f"{label} #{seen[label]}"
    return labels


def _layout(count: int, pairs: list[tuple[int, int]]) -> Column:
    """Return an (x, y) on the page for each of `count` vertices, whose edges are `pairs`.

    The method is stress majorization. The vertices start on a circle. Each step then moves every
    vertex towards where its distance from each other one would match their distance in the graph.
    """
    # Find all shortest paths by Floyd-Warshall. Separate parts go one hop beyond the longest.
    hops = np.full((count, count), np.inf)
    for u, v in pairs:
        hops[u, v] = hops[v, u] = 1
    np.fill_diagonal(hops, 0)
    for via in range(count):
        hops = np.minimum(hops, hops[:, via, None] + hops[via])
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max(initial=0) + 1
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    angles = np.arange(count) * 2 * np.pi / max(count, 1)
    # A position is a complex number, x + yi.
    places = np.exp(1j * angles) * hops.max(initial=1) / 2
    is_empty_or_clique = len(pairs) in (0, count * (count - 1) // 2)  # best left as a circle
    for _ in range(0 if is_empty_or_clique else 60):
        between = places[:, None] - places
        wanted = places + hops * between / np.maximum(abs(between), 1e-9)
        places = (places + (weights * wanted).sum(axis=1) / weights.sum(axis=1)) / 2
    # Centre the drawing, and turn it so that its long side lies across the page.
    places -= places.mean() if count else 0
    places *= np.exp(-0.5j * np.angle((places**2).sum().round(6)))
    points = np.stack([places.real, places.imag], axis=1)
    low, high = points.min(axis=0, initial=0), points.max(axis=0, initial=0)
    room = np.array([WIDTH, HEIGHT]) - 2 * np.array(_MARGIN)
    scales = room / np.maximum(high - low, 1e-6)
    scales = np.minimum(scales, 1.4 * scales.min())  # stretch one axis by 40% at most
    return (points - (low + high) / 2) * scales + (WIDTH / 2, HEIGHT / 2)
