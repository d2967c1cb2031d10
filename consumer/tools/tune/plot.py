"""Draws a search's findings as an HTML page, with a dot for each setting."""

import math
from typing import NamedTuple

from consumer.http.html.render import render
from consumer.tools.tune.findings import Findings
from consumer.tools.tune.trials import Trial


class Axis(NamedTuple):
    """One axis of the plot."""

    title: str
    ticks: dict[str, float]
    """Each label's place, from 0 to 1."""


def page(findings: Findings) -> str:
    """Return the page's HTML.

    With labels it plots precision against recall. Without them it plots rings against members, on
    logarithmic axes.
    """
    trials = {trial.fingerprint: trial for trial in [*findings.trials, *findings.rows]}.values()
    decades = [
        max(math.ceil(math.log10(max(counts, default=1))), 1)
        for counts in ([t.members for t in trials], [t.rings for t in trials])
    ]

    def place(trial: Trial) -> tuple[float, float]:
        if trial.held_out:
            return trial.held_out.recall, trial.held_out.precision
        return math.log10(trial.members) / decades[0], math.log10(trial.rings) / decades[1]

    shares = {f"{step / 4:.0%}": step / 4 for step in range(5)}
    axes, base_rate = [Axis("Recall", shares), Axis("Precision", shares)], None
    if labels := findings.search.labels:
        base_rate = len(labels.held_out.bad) / sum(map(len, labels.held_out))
    else:
        powers = [{f"{10**n:,}": n / top for n in range(top + 1)} for top in decades]
        axes = [Axis("Members to review", powers[0]), Axis("Rings", powers[1])]
    dots = [(*place(t), findings.flags(t.setting), t == findings.suggested) for t in trials]
    dots.sort(key=lambda dot: dot[3])
    return render(
        "tune", findings=findings, dots=dots, across=axes[0], up=axes[1], base_rate=base_rate
    )
