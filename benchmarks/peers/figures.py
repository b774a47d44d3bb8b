"""The figures of docs/benchmarks.md."""

import json
import sys
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, NullFormatter

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_BLUE, _ORANGE, _GREEN, _GREY = "#0072B2", "#D55E00", "#009E73", "#777777"
_STYLES = ((_BLUE, "o"), (_ORANGE, "s"), (_GREEN, "^"), (_GREY, ""))


def quality_against_time(cases: dict[str, dict[str, list[list[float]]]]) -> Figure:
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    panels = figure.subplots(1, len(cases), sharey=True, squeeze=False)[0]
    for panel, (name, curves) in zip(panels, cases.items(), strict=True):
        for (solver, points), (colour, marker) in zip(curves.items(), _STYLES, strict=False):
            seconds, shares = zip(*points, strict=True)
            if any(seconds):
                panel.plot(seconds, shares, color=colour, marker=marker, label=solver)
            else:
                panel.axhline(shares[0], color=colour, linestyle=":", label=solver)
        panel.set(title=name, xscale="log", xlabel="Time limit (s)")
        panel.set_xticks(sorted({seconds for points in curves.values() for seconds, _ in points if seconds}))
        panel.xaxis.set(major_formatter=FormatStrFormatter("%g"), minor_formatter=NullFormatter())
        _tidy(panel)
    panels[0].set_ylabel("Hypervolume share")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return figure


def first_population(data: dict[str, Any]) -> Figure:
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    before, after = figure.subplots(1, 2, sharex=True, sharey=True)
    before.scatter(*zip(*data["first"], strict=True), s=16, color=_ORANGE, label="First population")
    after.scatter(*zip(*data["final"], strict=True), s=16, color=_BLUE, label="Final front", zorder=3)
    for panel, title in ((before, "First population"), (after, "After 100 generations")):
        panel.scatter(*zip(*data["exact"], strict=True), s=60, facecolors="none", edgecolors=_GREY, label="Exact front")
        panel.axvline(data["deadline"], color=_GREY, linestyle="--", linewidth=1, label="Deadline")
        panel.set(title=title, xlabel="Makespan (days)")
        _tidy(panel)
    before.set_ylabel(f"Cost ({data['currency']})")
    after.legend(frameon=False, loc="upper right")
    return figure


def _tidy(panel: Axes) -> None:
    panel.spines[["top", "right"]].set_visible(False)
    panel.grid(alpha=0.25)


if __name__ == "__main__":
    request = json.load(sys.stdin)
    draw = {"quality-against-time": quality_against_time, "first-population": first_population}[request["figure"]]
    draw(request["data"]).savefig(request["path"], dpi=130)
