"""Spells an id that a person has typed just as the mapping would spell it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from consumer.input.mapping.rules import Rules
from consumer.settings import Source
from consumer.values._forms import Form

_PART = re.compile(r"(?:[^+\\]|\\.?)*", re.S)  # of a composite id, up to the next plain `+`
_IS_A_PATTERN = re.compile(r"[*?[/]")


@dataclass(frozen=True)
class _Way:
    """One way in which the mapping writes ids: their prefix, and the form of what follows it."""

    prefix: str
    form: Form
    is_composite: bool = False

    def spell(self, value: str) -> str:
        if not self.is_composite:
            return self.prefix + self.form.spell(value)
        parts = (re.sub(r"\\(.)", r"\1", part) for part in _PART.findall(value) if part)
        escaped = (re.sub(r"([+\\])", r"\\\1", self.form.spell(part)) for part in parts)
        return self.prefix + "+".join(escaped)


class Spelling:
    """Applies the sources' types and forms to look-ups and to the entries of lists.

    One thread uses it at a time.
    """

    def __init__(self, sources: Iterable[Source] = ()) -> None:
        self.prefixes: list[str] = []
        """The prefix of each type of id that the mapping gives, such as "user:". "" is no type."""
        self._ways: list[_Way] = []
        for source in sources:
            rules = Rules.of(source.records, source.semantics)
            forms = dict(rules.forms)
            for prefix, path in rules.sides:
                self.prefixes += [] if prefix in self.prefixes else [prefix]
                if not prefix:  # its values may bring types of their own
                    self._ways += [_Way(own, Form(forms[own])) for own in forms if own]
                if name := forms.get(prefix, forms.get("")):
                    self._ways.append(_Way(prefix, Form(name), bool(path.parts)))

    @property
    def is_all_typed(self) -> bool:
        """Whether every id that the mapping gives has a type."""
        return bool(self.prefixes) and "" not in self.prefixes

    def of_id(self, name: str) -> str:
        """Return the id under which the graph holds this one."""
        return next(iter(self._spellings(name, is_pattern=False)), name)

    def under_each_type(self, value: str) -> list[str]:
        """Return the id that a value would have under each of the mapping's types."""
        return [self.of_id(prefix + value) for prefix in self.prefixes if prefix]

    def of_entry(self, entry: str) -> list[str]:
        """Return every id or pattern that an entry of a list stands for, starting with itself.

        If all ids have types, an entry without one stands for that value under each of them.
        """
        names = [entry]
        if self.is_all_typed and not entry.startswith(tuple(self.prefixes)):
            names += [prefix + entry for prefix in self.prefixes]
        if not self._ways:
            return names
        is_pattern = bool(_IS_A_PATTERN.search(entry))
        spelled = [other for name in names for other in self._spellings(name, is_pattern)]
        return list(dict.fromkeys(names + spelled))

    def _spellings(self, name: str, is_pattern: bool) -> list[str]:
        """Return an id in each form that its type has, which is usually one or none."""
        ways = [way for way in self._ways if way.prefix and name.startswith(way.prefix)]
        if not (ways or name.startswith(tuple(filter(None, self.prefixes)))):
            ways = [way for way in self._ways if not way.prefix]
        if is_pattern:  # the other forms would drop its wildcards
            ways = [way for way in ways if way.form.name in ("trim", "lower", "ip")]
        return [way.spell(name.removeprefix(way.prefix)) or name for way in ways]
