"""Which setting to suggest, and which others to show beside it."""

import math
from collections import Counter
from collections.abc import Callable, Sequence

from consumer.tools.tune.trials import Trial

_SHOWN = 12
_REVIEWABLE = 100  # members in one ring


def suggestion(trials: Sequence[Trial], min_precision: float | None, vertices: int) -> Trial | None:
    """Only the labels that are for choosing count. Of equals, the least to review wins."""
    company = Counter(trial.fingerprint for trial in trials)

    def merit(trial: Trial) -> float:
        if not (score := trial.choosing):
            stands_out = trial.largest <= _REVIEWABLE and trial.members <= max(vertices // 20, 50)
            return company[trial.fingerprint] * math.log(trial.members) if stands_out else 0
        if min_precision is None:
            return score.f1
        return score.recall if score.precision >= min_precision else 0

    def rank(trial: Trial) -> tuple[float, ...]:
        precision = trial.choosing.precision if trial.choosing else 0
        return merit(trial), precision, company[trial.fingerprint], -trial.members

    best = max(trials, key=rank, default=None)
    if best is None or not merit(best):
        return None
    return _most_central([trial for trial in trials if trial.fingerprint == best.fingerprint])


def shown(trials: Sequence[Trial], chosen: Trial | None) -> list[Trial]:
    """A spread of those that nothing else beats on both counts, and the plainest settings."""
    if trials and trials[0].choosing:
        best = _frontier(trials, lambda t: (t.choosing.recall, t.choosing.precision))  # type: ignore[union-attr]
    else:
        best = _frontier(trials, lambda t: (-t.largest, t.members))
        best += _frontier(trials, lambda t: (t.setting.k, -t.members))[:1]
    spread = [best[at * (len(best) - 1) // (_SHOWN - 1)] for at in range(_SHOWN)] if best else []
    plain = [trial for trial in trials if not any(trial.setting[1:]) and trial.setting.k in (2, 3)]
    if len(best) < _SHOWN // 2:  # so the best of each K shows what the others lack
        by_merit = sorted(trials, key=lambda t: t.choosing.f1 if t.choosing else -t.largest)
        spread += list({trial.setting.k: trial for trial in by_merit}.values())[: _SHOWN // 2]
    rows = {trial.fingerprint: trial for trial in [*spread, *plain, *filter(None, [chosen])]}
    return sorted(rows.values(), key=lambda trial: (trial.members, trial.setting))


def _frontier(
    trials: Sequence[Trial], merits: Callable[[Trial], tuple[float, float]]
) -> list[Trial]:
    found: list[Trial] = []
    for trial in sorted(trials, key=lambda t: (merits(t), -t.members), reverse=True):
        if not found or merits(trial)[1] > merits(found[-1])[1]:
            found.append(trial)
    return found


def _most_central(alike: list[Trial]) -> Trial:
    """Of settings that name the same vertices, the one least likely to differ on other input."""
    scales = [
        sorted(set(values)) for values in zip(*(trial.setting for trial in alike), strict=True)
    ]
    places = [
        [scale.index(value) for scale, value in zip(scales, t.setting, strict=True)] for t in alike
    ]
    middle = [sum(column) / len(alike) for column in zip(*places, strict=True)]
    return min(zip(alike, places, strict=True), key=lambda pair: math.dist(pair[1], middle))[0]
