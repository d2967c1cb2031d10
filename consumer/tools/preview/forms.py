"""Suggests a form of --normalize for each type of id whose values would merge under it."""

import re
import shlex
from collections import defaultdict

from consumer.input.mapping.rules import Rules
from consumer.settings import Source
from consumer.tools.preview.sample import Outcomes
from consumer.values._forms import Form
from consumer.values.phones import require_region

_SPACED_DIGITS = re.compile(r"\s*\+?[\d\s()-]{7,}")  # no points: 1.11.1.1 is not 11.1.1.1
_MOST_UNREADABLE = 0.2  # the share of a type's values


def suggest_forms(outcomes: Outcomes, source: Source) -> list[str]:
    """Return the flags for the forms that merge the most ids. The mildest form wins a tie."""
    given = dict(Rules.of(source.records, source.semantics).forms)
    values: dict[str, set[str]] = defaultdict(set)
    for name in (end for edges in outcomes.edges for edge in edges for end in edge):
        prefix = next((p for p in outcomes.prefixes if p and name.startswith(p)), "")
        values[prefix].add(name.removeprefix(prefix))
    flags = []
    for prefix, own in values.items():
        if prefix not in given and "" not in given:
            counts = {name: _count_in_form(own, name) for name in _forms_that_suit(prefix, own)}
            best = min(counts, key=counts.__getitem__)
            if counts[best] < len(own):
                flags.append(f"--normalize {shlex.quote(prefix + best)}")
    return flags


def _forms_that_suit(prefix: str, values: set[str]) -> list[str]:
    """Return the forms that could be meant for these values, the mildest first."""
    forms = ["trim", "ip", "lower"]
    if sum(bool(_SPACED_DIGITS.fullmatch(value)) for value in values) > 0.8 * len(values):
        is_phone = re.search("phone|mobile|tel|msisdn", prefix) or any("+" in v for v in values)
        forms += ["phone", "digits"] if is_phone and _can_read_phones() else ["digits"]
    return forms


def _count_in_form(values: set[str], name: str) -> int:
    """Return how many different ids the values give in a form, if it can read most of them."""
    form = Form(name)
    count = len({form.spell(value) for value in values})
    return count if form.unreadable <= _MOST_UNREADABLE * len(values) else len(values)


def _can_read_phones() -> bool:
    try:
        require_region(None)
    except ValueError:
        return False
    return True
