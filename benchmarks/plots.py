"""Draws the plots of docs/benchmarks.md from its own tables: `python -m benchmarks.plots`."""

from pathlib import Path

from matplotlib.figure import Figure

DOCS = Path(__file__).parents[1] / "docs"


def rows_under(first_heading: str) -> list[list[str]]:
    """Return the rows of the table whose header starts with this cell."""
    page = (DOCS / "benchmarks.md").read_text()
    table = page[page.index(f"| {first_heading} |") :].partition("\n\n")[0]
    lines = table.replace("`", "").splitlines()[2:]
    return [[cell.strip() for cell in line.strip("|").split("|")] for line in lines]


def draw_ratios(name: str, title: str, ratios: dict[str, float]) -> None:
    figure = Figure((7.5, 0.9 + 0.28 * len(ratios)), layout="constrained")
    figure.suptitle(title, fontsize=11)
    axes = figure.add_subplot()
    axes.bar_label(axes.barh(list(ratios), list(ratios.values()), color="#3b73b9"), padding=3)
    axes.axvline(1, color="grey", linewidth=0.8, zorder=0)
    axes.invert_yaxis()
    axes.margins(x=0.1)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(DOCS / name, dpi=90)


def main() -> None:
    rivals = {f"{row[0]}: {row[1]}": float(row[-1]) for row in rows_under("rival")}
    draw_ratios("rates.png", "corestream's rate, as a multiple of each rival's", rivals)
    features = {case: float(ratio) for case, ratio in rows_under("case")}
    draw_ratios("features.png", "The worker's rate, as a multiple of that on flat JSON", features)


if __name__ == "__main__":
    main()
