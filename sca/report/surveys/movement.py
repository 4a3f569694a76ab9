"""Rose diagrams, tracks, ANOVA cell means and telemetry moves."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Patch, Wedge
from matplotlib.ticker import FuncFormatter

from sca.report.drawing.style import (
    BLUE,
    GREY,
    INK,
    LIGHT_GREY,
    RED,
    label,
    legend,
    line_styles,
    new_figure,
    panels,
    stamp,
)
from sca.report.plot import figure
from sca.report.surveys.groups import grouped, note_omitted
from sca.surveys import Anova, Directions, Movement, TelemetryMoves


@figure(Movement, "rose")
@figure(Directions, "rose")
def rose(result: Directions) -> Figure:
    table = result.table("rose")
    groups = grouped(table, result.by)
    columns = 2 if len(groups) == 4 else min(len(groups), 3 if len(groups) <= 12 else 5)
    side = min(7.5 / columns, 3.6)
    drawing, axes = panels(
        len(groups), columns, width=max(side * columns, 5), height=0.6 + side * -(-len(groups) // columns)
    )
    classes = list(table["distance_class"].unique())
    shades = dict(zip(classes, colormaps["Blues"](np.linspace(0.9, 0.35, len(classes))[::-1]), strict=True))
    for ax, (title, rows) in zip(axes, groups, strict=True):
        fullest = _petals(ax, rows, shades)
        ax.set_title(f"{title}\nn = {rows['count'].sum()}, rim = {fullest}".strip())
    if len(classes) > 1:
        unit = " (km)" if isinstance(result, Movement) else ""
        legend(drawing, [Patch(color=shade, label=name) for name, shade in shades.items()], title=f"Distance{unit}")
    note_omitted(drawing, table, result.by)
    return drawing


def _petals(ax: Axes, rows: pd.DataFrame, shades: dict[str, np.ndarray]) -> int:
    """Stacked wedges whose radius is the count, with the fullest sector at the rim."""
    outer = rows.groupby("bearing_from")["count"].cumsum()
    fullest = int(outer.max())
    for radius in (0.5, 1):
        ax.add_patch(Circle((0, 0), radius, fill=False, color=LIGHT_GREY, linewidth=0.8))
    for petal in rows.assign(outer=outer, size=rows["count"])[rows["count"] > 0].itertuples():
        shape = (petal.outer / fullest, 90 - petal.bearing_to, 90 - petal.bearing_from)
        shade = shades[petal.distance_class]
        ax.add_patch(
            Wedge((0, 0), *shape, width=petal.size / fullest, facecolor=shade, edgecolor="white", linewidth=0.4)
        )
    for point, x, y in (("N", 0, 1), ("E", 1, 0), ("S", 0, -1), ("W", -1, 0)):
        ax.text(1.12 * x, 1.12 * y, point, ha="center", va="center", color=GREY, size=8)
    ax.set(xlim=(-1.25, 1.25), ylim=(-1.25, 1.25), aspect="equal", xticks=[], yticks=[], frame_on=False)
    return fullest


@figure(Movement, "tracks")
def tracks(result: Movement) -> Figure:
    table = result.tracks()
    groups = grouped(table, result.by)
    drawing, axes = panels(len(groups), sharex=True, sharey=True, xlabel="Longitude", ylabel="Latitude")
    for ax, (title, rows) in zip(axes, groups, strict=True):
        x, y = (rows[[f"release_{part}", f"recovery_{part}"]].assign(gap=np.nan).to_numpy() for part in ("lon", "lat"))
        ax.plot(x.ravel(), y.ravel(), color=GREY, linewidth=0.6, alpha=0.7)
        ax.plot(x[:, 1], y[:, 1], "o", color=RED, markersize=3, label="Recovery")
        ax.plot(x[:, 0], y[:, 0], "^", color=BLUE, markersize=3, label="Release")
        ax.xaxis.set_major_formatter(FuncFormatter(lambda degrees, _: f"{180 - (180 - degrees) % 360:g}"))
        ax.set_title(title)
    stamp(drawing, "Not to scale: the axes are plain degrees.", alarm=False)
    legend(drawing)
    note_omitted(drawing, table, result.by)
    return drawing


@figure(Anova, "means")
def means(result: Anova) -> Figure:
    cells = result.table("cells")
    across, lines = cells.columns[:2]
    levels, styles = cells[across].unique(), line_styles(cells[lines], markers=True)
    drawing, ax = new_figure()
    for position, (level, rows) in enumerate(cells.groupby(lines)):
        places = np.arange(len(levels)) + 0.2 * (position / (len(styles) - 1) - 0.5)
        ax.vlines(places, rows["mean"] - rows["se"], rows["mean"] + rows["se"], color=styles[level]["color"])
        ax.plot(places, rows["mean"], label=label(level), **styles[level])
    ax.set_xticks(range(len(levels)), [label(level) for level in levels])
    ax.set(xlabel=label(across), ylabel=label(f"{result.response}, mean ± SE"))
    legend(drawing, title=label(lines))
    return drawing


@figure(TelemetryMoves, "salinity")
def salinity(result: TelemetryMoves) -> Figure:
    months = result.table("months")
    drawing, axes = panels(3, 3, sharex=True, sharey=True, xlabel="Monthly change in salinity", ylabel="Share of fish")
    for ax, line in zip(axes, result.table().itertuples(), strict=True):
        points = months[["salinity_change", f"share_{line.move}"]].dropna().to_numpy()
        ax.plot(*points.T, "o", color=BLUE, markersize=4, clip_on=False)
        fit = "no regression"
        if np.isfinite(line.slope):
            ends = np.array([points[:, 0].min(), points[:, 0].max()])
            ax.plot(ends, line.intercept + line.slope * ends, color=INK, linewidth=1.2)
            fit = f"R² = {line.r_squared:.2f}, P = {line.p:.2g}"
        ax.set(title=f"{line.move.capitalize()}\n{fit}", ylim=(0, 1))
    return drawing
