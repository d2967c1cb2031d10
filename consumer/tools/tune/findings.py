"""Chooses which setting to suggest, and presents a search's results in words and figures."""

import math
import shlex
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from consumer.settings import duration_text
from consumer.tools.tune.labels import Score
from consumer.tools.tune.trials import Search, Setting, Trial
from consumer.values.text import counted

_HEADINGS = {
    "--ring-core": "K",
    "--window": "window",
    "--max-degree": "max-degree",
    "--ring-min-size": "min-size",
    "--min-count": "min-count",
    "--within": "within",
}
"""The flag for each field of a `Setting`, in order, with its heading in the table."""

MAX_RING = 1000
"""The default of --max-ring."""

_MOST_ROWS = 12
_LARGEST_REVIEWABLE = 100  # members in one ring


class Findings:
    """The results of a search, for the terminal and for the HTML page.

    Creating one chooses the best trial and those to show beside it. That plays the input again, to
    count their rings exactly and to count late events.
    """

    def __init__(
        self,
        search: Search,
        trials: list[Trial],
        min_precision: float | None,
        max_ring: int = MAX_RING,
    ) -> None:
        self.search, self.trials, self.min_precision = search, trials, min_precision
        self._vertex_count = int(search.stream.is_vertex.sum())
        self.max_ring = max_ring
        reviewable = [trial for trial in trials if trial.largest <= max_ring]
        best = suggestion(reviewable, min_precision, self._vertex_count)
        if not best or (best.choosing and not best.choosing.beats_chance):
            best = suggestion(trials, min_precision, self._vertex_count)
        listed = reviewable if best and best.largest <= max_ring else trials
        self._left_out = len(trials) - len(listed)
        self.rows = [search.exactly(trial) for trial in shown(listed, best)]
        """The trials that the table shows."""
        self.best = next((row for row in self.rows if best and row.setting == best.setting), None)
        windows = search.windows
        self._late_events = {length: windows.late_events(length) for length in (0, *windows.tried)}

    @property
    def suggested(self) -> Trial | None:
        """The best trial, if there is one, unless it does not beat chance on held-out labels."""
        is_luck = self.best and self.best.held_out and not self.best.held_out.beats_chance
        return None if is_luck else self.best

    def flags(self, setting: Setting) -> str:
        """Return the flags for a setting, quoted for a shell, without those that the user gave."""
        values = dict(zip(_HEADINGS, self._values(setting), strict=True))
        if self.search.given.ring_core:
            del values["--ring-core"]
        return shlex.join(word for flag, value in values.items() if value for word in (flag, value))

    def introduction(self) -> Iterator[str]:
        """Yield the sentences that say what was tried, and how it is scored."""
        search, labels = self.search, self.search.labels
        events, vertices = search.stream.event_count, self._vertex_count
        settings = counted(len(self.trials), "setting")
        yield f"{settings} gave rings on {events:,} events and {vertices:,} vertices."
        if self._left_out:
            yield (
                f"{self._left_out:,} of them are left out for a ring of over {self.max_ring:,} "
                "members, which nobody could review; see --max-ring."
            )
        yield from self._about_windows()
        yield "A vertex is named if it ends in a ring or, under a window, if it was ever in one."
        if labels:
            bad, good = len(labels.held_out.bad), len(labels.held_out.good)
            yield (
                f"Settings are chosen on half of the labels, and scored on the other half: {bad:,} "
                f"bad and {good:,} good ids, a base rate of {_percent(bad / (bad + good))}."
            )

    def table(self) -> list[list[str]]:
        """Return the table's cells: a header, and then a row for each trial that is shown."""
        header = [_HEADINGS[flag] for flag in self._shown_flags()] + ["rings", "members", "largest"]
        header += ["precision", "recall", "F1"] if self.search.labels else []
        return [[*header, ""], *map(self._row, self.rows)]

    def verdict(self) -> str:
        """Say how good the suggested setting is, or why there is none."""
        best, score = self.best, self.best.held_out if self.best else None
        if not self.trials:
            return "No setting gives a ring. Check the edges with `corestream preview`."
        if best is None and self.min_precision is not None:
            return f"No setting reaches a precision of {_percent(self.min_precision)}."
        if best is None and not self.search.labels:
            return (
                "No setting gives a few small rings that stand out. With --bad, labels can choose."
            )
        if best is None or (score and not score.beats_chance):
            return (
                "No setting beats chance: on the labels that were held out, the best does no "
                "better than naming ids at random could. Rings may not find these ids, or the "
                "labels are too few."
            )
        review = f"names {counted(best.members, 'member')} in {counted(best.rings, 'ring')}"
        if not score:
            return (
                f"The marked setting {review}, and many others name just the same. That shows that "
                "they stand out, and not that they are bad: pass --bad to score the settings."
            )
        sentences = [
            f"The marked setting {review}. On the labels that were held out, its precision is "
            f"{_percent(score.precision)} against a base rate of {_percent(score.base_rate)}, "
            f"and its recall {_percent(score.recall)}."
        ]
        return " ".join([*sentences, *self._cautions(best, score)])

    def _cautions(self, best: Trial, score: Score) -> Iterator[str]:
        """Yield each reason not to rely on a setting that does beat chance."""
        if self.min_precision is not None and score.precision < self.min_precision:
            yield "That is under --min-precision, which it met on the others."
        # Twice the base rate, or for a high base rate a third of the way from it to certainty.
        if score.precision < min(2 * score.base_rate, score.base_rate + (1 - score.base_rate) / 3):
            yield (
                "That is little better than chance, so do not act on these rings alone. "
                "--min-precision asks for a stricter setting."
            )
        if score.named > score.known / 5 and score.precision < 1 / 2:
            share = _percent(score.named / score.known)
            yield f"It names {share} of the labelled ids, and most of those are good."
        if best.largest > self.max_ring:
            yield (
                f"Its largest ring has {best.largest:,} members, but no setting within --max-ring "
                "will do."
            )

    def lines(self) -> Iterator[str]:
        """Yield the whole report, as lines for a terminal."""
        yield from (*self.introduction(), "")
        table = self.table()
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        yield from ("  ".join(map(str.rjust, row, widths)).rstrip() for row in table if self.rows)
        yield from ("", self.verdict())
        if self.suggested:
            yield from ("", "Suggested flags:", f"  {self.flags(self.suggested.setting)}")

    def _about_windows(self) -> Iterator[str]:
        """Yield any caveats on sources without times, and on events that were late."""
        windows = self.search.windows
        untimed = [str(n + 1) for n in windows.open_sources if n not in windows.timed_sources]
        if windows.open_sources and not windows.tried:
            yield "No window was tried, as the input has no times, or too few. See --ts-field."
        elif untimed:
            yield (
                f"No window was tried on source {' or '.join(untimed)}, which has no times. Give "
                'it window = "none" before you pass --window.'
            )
        late = [
            f"{count:,} under {duration_text(length / 1000) if length else 'the one given'}"
            for length, count in self._late_events.items()
            if count
        ]
        if late:
            yield (
                f"The input is not in the order of its times, so windows lose events as late: "
                f"{', '.join(late)}. For a file, pass --sort."
            )

    def _values(self, setting: Setting) -> list[str]:
        """Return a setting's value for each of `_HEADINGS`, or "" where it sets none."""
        k, window_ms, max_degree, min_size, min_count, within_ms = setting
        kind = f"{self.search.counted_type}:" if self.search.counted_type else ""
        window, within = (duration_text(ms / 1000) if ms else "" for ms in (window_ms, within_ms))
        size = f"{kind}{min_size}" if min_size else ""
        return [str(k), window, str(max_degree or ""), size, str(min_count or ""), within]

    def _shown_flags(self) -> list[str]:
        """Return the flags that have a column. The last two need a row that sets them."""
        rows = [self._values(row.setting) for row in self.rows]
        return [flag for at, flag in enumerate(_HEADINGS) if at < 4 or any(row[at] for row in rows)]

    def _row(self, trial: Trial) -> list[str]:
        """Return a trial's cells. The last holds an arrow if it is the suggested one."""
        given = self.search.given.by_flag()
        values = dict(zip(_HEADINGS, self._values(trial.setting), strict=True))
        cells = [values[flag] or given.get(flag) or "-" for flag in self._shown_flags()]
        cells += [f"{count:,}" for count in (trial.rings, trial.members, trial.largest)]
        if score := trial.held_out:
            cells += map(_percent, (score.precision, score.recall, score.f1))
        return [*cells, "<-" if trial == self.suggested else ""]


def _percent(share: float) -> str:
    return f"{share:.1%}" if 0 < share < 0.1 else f"{share:.0%}"


def suggestion(trials: Sequence[Trial], min_precision: float | None, vertices: int) -> Trial | None:
    """Return the best trial, or None if none has any merit.

    With labels, merit is F1 on the half that is for choosing, or recall if `min_precision` is given
    and met. Without labels, a trial has merit if it names a few small rings, and more if many other
    trials name the same vertices. Among equals, the fewest members to review win.
    """
    alike_count = Counter(trial.fingerprint for trial in trials)

    def merit(trial: Trial) -> float:
        if not (score := trial.choosing):
            few = max(vertices // 20, 50)  # 5% of the vertices, but more in a small graph
            stands_out = trial.largest <= _LARGEST_REVIEWABLE and trial.members <= few
            return alike_count[trial.fingerprint] * math.log(trial.members) if stands_out else 0
        if min_precision is None:
            return score.f1
        return score.recall if score.precision >= min_precision else 0

    def rank(trial: Trial) -> tuple[float, ...]:
        precision = trial.choosing.precision if trial.choosing else 0
        return merit(trial), precision, alike_count[trial.fingerprint], -trial.members

    best = max(trials, key=rank, default=None)
    if best is None or not merit(best):
        return None
    return _most_central([trial for trial in trials if trial.fingerprint == best.fingerprint])


def shown(trials: Sequence[Trial], chosen: Trial | None) -> list[Trial]:
    """Choose the trials for the table, ordered by their number of members.

    They are an even spread of the best trade-offs, the plain 2-core and 3-core, and `chosen`.
    """
    if trials and trials[0].choosing:
        best = _frontier(trials, lambda t: (t.choosing.recall, t.choosing.precision))  # type: ignore[union-attr]
    else:
        best = _frontier(trials, lambda t: (-t.largest, t.members))
        best += _frontier(trials, lambda t: (t.setting.k, -t.members))[:1]
    steps = range(_MOST_ROWS if best else 0)
    spread = [best[step * (len(best) - 1) // (_MOST_ROWS - 1)] for step in steps]
    plain = [trial for trial in trials if not any(trial.setting[1:]) and trial.setting.k in (2, 3)]
    if len(best) < _MOST_ROWS // 2:  # there is room for the best trial of each K
        by_merit = sorted(trials, key=lambda t: t.choosing.f1 if t.choosing else -t.largest)
        spread += list({trial.setting.k: trial for trial in by_merit}.values())[: _MOST_ROWS // 2]
    rows = {trial.fingerprint: trial for trial in [*spread, *plain, *filter(None, [chosen])]}
    return sorted(rows.values(), key=lambda trial: (trial.members, trial.setting))


def _frontier(
    trials: Sequence[Trial], merits: Callable[[Trial], tuple[float, float]]
) -> list[Trial]:
    """Return the Pareto frontier: the trials that no other beats on both of two merits."""
    found: list[Trial] = []
    for trial in sorted(trials, key=lambda t: (merits(t), -t.members), reverse=True):
        if not found or merits(trial)[1] > merits(found[-1])[1]:
            found.append(trial)
    return found


def _most_central(alike: list[Trial]) -> Trial:
    """Return the trial whose setting is nearest the middle of several that name the same vertices.

    That one is the least likely to give a different result on other input.
    """
    settings = [trial.setting for trial in alike]
    scales = [sorted(set(values)) for values in zip(*settings, strict=True)]
    places = [list(map(list.index, scales, setting)) for setting in settings]
    middle = [sum(column) / len(alike) for column in zip(*places, strict=True)]
    return min(zip(alike, places, strict=True), key=lambda pair: math.dist(pair[1], middle))[0]
