"""What a change of the rules did to a graph."""

from typing import NamedTuple

from consumer.settings import GraphRules
from maintainer import Applied, Ids, RingChanges


class SettingsEvent(NamedTuple):
    """What the journal stores, besides the new rules, for a standby to make the same change."""

    removed: Ids
    """The vertices that a new ignore list removes."""
    time: int


class RuleChange(NamedTuple):
    """A change of the rules, with its three steps in the order in which they happen."""

    rules: GraphRules
    event: SettingsEvent | None
    wall_clock: int
    seq_before: int
    ended: RingChanges | None
    """If K changes, the rings of the old K end."""
    applied: Applied | None
    """Unless only K changes, one event brings the edges into line with the rules."""
    formed: RingChanges | None
    """If K changes, the rings of the new K form."""
