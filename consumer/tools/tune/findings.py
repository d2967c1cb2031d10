"""What a search found, in words and figures, for the terminal and for a page."""

import shlex
from collections.abc import Iterator
from dataclasses import dataclass

from consumer.settings import duration_text
from consumer.tools.tune import choice
from consumer.tools.tune.trials import Search, Setting, Trial
from consumer.values.text import counted


@dataclass(frozen=True)
class Findings:
    search: Search
    trials: list[Trial]
    rows: list[Trial]
    best: Trial | None
    min_precision: float | None
    late_events: dict[int, int]
    """By the length of the window."""

    @staticmethod
    def of(search: Search, trials: list[Trial], min_precision: float | None) -> "Findings":
        best = choice.suggestion(trials, min_precision, int(search.stream.is_vertex.sum()))
        rows = [search.exactly(trial) for trial in choice.shown(trials, best)]
        best = next((row for row in rows if best and row.setting == best.setting), None)
        windows = search.windows
        late = {length: windows.late_events(length) for length in (0, *windows.tried)}
        return Findings(search, trials, rows, best, min_precision, late)

    @property
    def suggested(self) -> Trial | None:
        is_luck = self.best and self.best.held_out and not self.best.held_out.beats_chance
        return None if is_luck else self.best

    def flags(self, setting: Setting) -> str:
        """Those that were tuned."""
        values = dict(zip(_FLAGS, self._values(setting), strict=True))
        if self.search.given.ring_core:
            del values["--ring-core"]
        return shlex.join(word for flag, value in values.items() if value for word in (flag, value))

    def introduction(self) -> Iterator[str]:
        search, labels = self.search, self.search.labels
        events, vertices = search.stream.event_count, int(search.stream.is_vertex.sum())
        settings = counted(len(self.trials), "setting")
        yield f"{settings} gave rings on {events:,} events and {vertices:,} vertices."
        yield from self._about_windows()
        yield "A vertex is named if it ends in a ring or, under a window, if it was ever in one."
        if labels:
            bad, good = len(labels.held_out.bad), len(labels.held_out.good)
            yield (
                f"Settings are chosen on half of the labels, and scored on the other half: {bad:,} "
                f"bad and {good:,} good ids, a base rate of {_percent(bad / (bad + good))}."
            )

    def table(self) -> list[list[str]]:
        header = ["K", "window", "max-degree", "min-size", "rings", "members", "largest"]
        header += ["precision", "recall", "F1"] if self.search.labels else []
        return [[*header, ""], *map(self._row, self.rows)]

    def verdict(self) -> str:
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
        falls_short = self.min_precision is not None and score.precision < self.min_precision
        return (
            f"The marked setting {review}. On the labels that were held out, its precision is "
            f"{_percent(score.precision)} against a base rate of {_percent(score.base_rate)}, "
            f"and its recall {_percent(score.recall)}."
        ) + (" That is under --min-precision, which it met on the others." if falls_short else "")

    def lines(self) -> Iterator[str]:
        yield from (*self.introduction(), "")
        table = self.table()
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        yield from ("  ".join(map(str.rjust, row, widths)).rstrip() for row in table if self.rows)
        yield from ("", self.verdict())
        if self.suggested:
            yield from ("", "Suggested flags:", f"  {self.flags(self.suggested.setting)}")

    def _about_windows(self) -> Iterator[str]:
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
            for length, count in self.late_events.items()
            if count
        ]
        if late:
            yield (
                f"The input is not in the order of its times, so windows lose events as late: "
                f"{', '.join(late)}. For a file, pass --sort."
            )

    def _values(self, setting: Setting) -> list[str]:
        k, window_ms, max_degree, min_size = setting
        kind = f"{self.search.counted_type}:" if self.search.counted_type else ""
        window = duration_text(window_ms / 1000) if window_ms else ""
        return [str(k), window, str(max_degree or ""), f"{kind}{min_size}" if min_size else ""]

    def _row(self, trial: Trial) -> list[str]:
        given = self.search.given.by_flag()
        cells = [
            value or given[flag] or "-"
            for flag, value in zip(_FLAGS, self._values(trial.setting), strict=True)
        ]
        cells += [f"{count:,}" for count in (trial.rings, trial.members, trial.largest)]
        if score := trial.held_out:
            cells += map(_percent, (score.precision, score.recall, score.f1))
        return [*cells, "<-" if trial == self.suggested else ""]


_FLAGS = ("--ring-core", "--window", "--max-degree", "--ring-min-size")


def _percent(share: float) -> str:
    return f"{share:.1%}" if 0 < share < 0.1 else f"{share:.0%}"
