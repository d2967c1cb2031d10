"""Warns of a limit for a type of id, when the ids turn out to have no types."""

import logging

import numpy as np

from consumer.settings import GraphRules
from consumer.values import scope
from consumer.values.text import excerpt, type_of
from maintainer import Events

log = logging.getLogger(__name__)

_SAMPLE_EVENTS = 1000


class TypeCheck:
    """Looks once at the first ids. Ids can bring types of their own, so the flags cannot tell."""

    def __init__(self, rules: GraphRules) -> None:
        limits = {"--max-degree": rules.max_degree, "--ring-min-size": rules.ring_min_size}
        self._typed = [
            f"{flag} {kind}:{own[kind]}" for flag, own in limits.items() for kind in own if kind
        ]
        self._scoped = rules.scoped
        if len(rules.sources) > 1:  # another source may have the types
            self._typed = []

    def look(self, events: Events) -> None:
        if not self._typed:
            return
        sample = events.take(np.flatnonzero(events.names_vertices())[:_SAMPLE_EVENTS])
        names = [scope.split(held, self._scoped)[-1] for held in sample.ends.to_array().tolist()]
        if names and not any(map(type_of, names)):
            log.warning(
                "%s names a type, but ids such as %s have none. Give types in --edge, as in "
                "--edge user:payer,user:payee",
                *(self._typed[0], excerpt(names[0])),
            )
        if names:
            self._typed = []
