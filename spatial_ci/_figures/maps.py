"""Maps, in one panel for each variable and region."""

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from .._field.space.layout import Layout
from .._measures.declaration import Look, Scale
from .._measures.results import slices
from .._measures.variables import CHI_BAR, FLAG, OVERALL_CHANGE
from .._sources.flags import Flag
from . import averaged, cells, doubts, findings, labels, marks, outlines, panels
from .canvas import Canvas
from .looks import look_in
from .scales import ColourScale, colour_scale, has_pale_middle, ratio_ticks

MOST_PANELS = 60
_TITLE_LINE_INCHES = 0.5  # for a second line, with room to spare
_HEADING_LINE_INCHES = 0.3
_ABOVE_ANY_SCALE = np.finfo(np.float32).max


class _Map(NamedTuple):
    """One of a result's maps."""

    where: dict[Hashable, str]  # its labels along the other dimensions
    data: xr.Dataset

    @property
    def region(self) -> str:
        if "region" in self.where:
            return self.where["region"]
        return str(self.data["region"].values) if "region" in self.data.coords else ""

    def flagged(self, layout: Layout, bits: Flag) -> NDArray:
        """On the layout's rows and columns."""
        if FLAG.name not in self.data:
            return np.zeros(layout.shape, bool)
        return layout.arrange(doubts.flagged(self.data, bits))


def plot_maps(
    result: xr.Dataset,
    layout: Layout,
    names: list[str],
    ax: Any,
    hatch: bool,
    projection: Any,
    lines: Any,
    style: dict[str, Any],
) -> Figure:
    """Draw the named variables; panels of one variable share a colour scale."""
    result = _load_what_is_drawn(result, names)
    is_averaged = averaged.has_averaged_tests(result, layout)
    if is_averaged:
        result = averaged.without_tests(result, names)
    _require_few_panels(result, layout, names)
    every_map = [_Map(*one) for one in slices(result, layout)]
    maps = _with_values(every_map, names)
    by_variable = np.array(
        [[layout.arrange(one.data[name].values) for one in maps] for name in names], float
    )
    shown = np.isfinite(by_variable).any(axis=(0, 1))
    for one in maps:
        shown |= one.flagged(layout, Flag.not_fallen_by_max_km)
    canvas = Canvas(layout, shown)
    sizes = [size for dim, size in result.sizes.items() if dim not in layout.dims and size > 1]
    in_a_group = sizes[-1] if sizes and len(maps) == len(every_map) else 1
    projection = projection or canvas.projection
    grid = panels.for_maps(canvas, len(names), len(maps), ax, projection, in_a_group)
    if ax is None and (further := _below_title(result, maps[0], names[0])):
        rows = math.ceil(grid.axes.size / grid.columns)
        inches = _TITLE_LINE_INCHES + (len(further) - 1) * _HEADING_LINE_INCHES
        grid.figure.set_figheight(grid.figure.get_figheight() + rows * inches)
    areas = layout.areas(*np.indices(layout.shape, sparse=True)).reshape(layout.shape)

    legend: dict[str, Any] = {}
    for name, by_map, row in zip(names, by_variable, grid.axes, strict=True):
        look = look_in(result, name)
        scale = colour_scale(look, by_map, areas, style)
        ink = marks.ON_PALE if has_pale_middle(look) else marks.ON_DARK
        for one, values, panel in zip(maps, by_map, row, strict=True):
            if look.scale is Scale.RATIO:  # 0 has no logarithm, and would look like a gap
                values = np.maximum(values, np.finfo(np.float32).tiny)
            beyond = one.flagged(layout, look.beyond_scale)
            if beyond.any():
                values = np.where(beyond, _ABOVE_ANY_SCALE, values)
                scale = scale._replace(values_above=True)
            marked = doubts.find(one.data, name, look) if hatch else {}
            marked = {doubt: layout.arrange(mask) for doubt, mask in marked.items()}
            image, entries = cells.paint(panel, canvas, values, marked, scale.keywords, ink)
            if not hatch:
                entries = []  # there may be one for empty circles

            dot_area = cells.dot_area(layout)
            entries += marks.draw_region(panel, canvas, result.attrs, one.region, dot_area)
            entries += marks.mark_reference(panel, canvas, result.attrs)
            legend |= {entry.get_label(): entry for entry in entries}
            canvas.decorate(panel, *grid.outer_sides(panel))
            outlines.draw(panel, canvas, lines)
            title = labels.panel_title(one.region, one.where)
            if name != CHI_BAR.name and _is_beyond_record(one, layout, values):
                title = f"{title}, beyond the record" if title else "Beyond the record"
            title = labels.join("\n", [title, *_below_title(result, one, name)])
            panel.set_title(title, fontsize=10, y=1.0)
        label = labels.quantity(result, name) + labels.size_caveat(result, name)
        _add_colour_bar(grid.figure, row, image, look, scale, label, own_norm="norm" in style)

    if ax is None:
        notes = [averaged.NOTE] if is_averaged else []
        if left_out := len(every_map) - len(maps):
            notes.append(f"Not drawn for lack of values: {left_out} of {len(every_map)} maps")
        _add_heading_and_legend(grid.figure, result, notes, legend)
    elif legend:
        grid.axes.flat[0].legend(handles=list(legend.values()), fontsize=8)
    return grid.figure


def _below_title(result: xr.Dataset, one: _Map, name: str) -> list[str]:
    """The lines for a panel's own neighbourhood and findings."""
    lines = [labels.neighbourhood_of(result, dim, label) for dim, label in one.where.items()]
    lines.append(findings.in_panel(result, one.data, name))
    return [line for line in lines if line]


def _is_beyond_record(one: _Map, layout: Layout, values: NDArray) -> bool:
    """Hatching would cover the whole map of a long return period, so its title says so instead."""
    return 2 * one.flagged(layout, Flag.beyond_record).sum() > np.isfinite(values).sum()


def _load_what_is_drawn(result: xr.Dataset, names: list[str]) -> xr.Dataset:
    wanted = list(names)
    for name in names:
        wanted += doubts.needed_for(name, look_in(result, name))
    wanted += [OVERALL_CHANGE.name, *averaged.EVIDENCE]
    return result[[name for name in dict.fromkeys(wanted) if name in result]].compute()


def _with_values(every_map: list[_Map], names: list[str]) -> list[_Map]:
    """The maps that are worth a panel."""
    maps = [one for one in every_map if np.isfinite(one.data[names].to_array()).any()]
    if not maps:
        raise ValueError("There is nothing to draw: every value is missing. 'flag' says why.")
    return maps


def _require_few_panels(result: xr.Dataset, layout: Layout, names: list[str]) -> None:
    """Checked before the maps are parted, which is slow for a whole record of steps."""
    others = [dim for dim in result.dims if dim not in layout.dims]
    known = result[names].to_array().notnull()
    has_values = known.any([dim for dim in known.dims if dim not in others])
    count = int(has_values.sum()) * len(names)
    if count > MOST_PANELS:
        raise ValueError(
            f"That would be {count} panels, and the limit is {MOST_PANELS}. "
            f"Pick some along {others} with .sel(...) or .isel(...)."
        )


def _add_colour_bar(
    figure: Any,
    axes: NDArray,
    image: Any,
    look: Look,
    scale: ColourScale,
    label: str,
    own_norm: bool,
) -> None:
    """``own_norm`` says that the user has chosen the scale, which then picks its own ticks."""
    bar = figure.colorbar(
        image,
        ax=list(axes),
        location="bottom",
        extend=scale.extend,
        shrink=0.85 if len(axes) == 1 else 0.5,
        aspect=30,
        pad=0.03,
    )
    if look.scale is Scale.CATEGORIES:
        bar.ax.minorticks_off()
        bar.set_ticks(MaxNLocator(12, integer=True))
    elif look.scale is Scale.RATIO and not own_norm:
        bar.ax.minorticks_off()
        ticks, words = ratio_ticks(image.norm.vmin, image.norm.vmax)
        bar.set_ticks(ticks, labels=words)
    elif not own_norm:
        bar.set_ticks(MaxNLocator(6, steps=[1, 2, 5, 10]))
    bar.set_label(label, fontsize=9)
    bar.ax.tick_params(labelsize=8)


def _add_heading_and_legend(
    figure: Any, result: xr.Dataset, notes: list[str], legend: dict[str, Any]
) -> None:
    lines = [labels.subject(findings.stated(result)), labels.overall(result), *notes]
    heading = labels.set_heading(figure, labels.join("\n", lines), fontsize=11)
    further_lines = max(heading.count("\n") - 1, 0)  # there is room for two
    figure.set_figheight(figure.get_figheight() + further_lines * _HEADING_LINE_INCHES)
    if legend:
        handles = list(legend.values())
        figure.legend(
            handles=handles, loc="outside lower center", fontsize=8, frameon=False, ncols=4
        )
