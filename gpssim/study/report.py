"""A study's report: one HTML file, with no script and nothing to fetch."""

import base64
import importlib.metadata
import io
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator
from html import escape

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gpssim.study.design import Design
from gpssim.study.measures import MEASURES
from gpssim.study.spreads import Digest, Line
from gpssim.study.tables import value_text
from orbit.display.figures import plain

_HEADLINES = ("availability", "fix_mean_m", "fit_mean_m", "predict_max_m")
_MOST_PLOTTED, _MOST_CURVES = 40, 10
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 72rem; margin: 2rem auto; padding: 0 1rem; color: #222 }
h2 { margin-top: 2.5rem } img { max-width: 100% } p { max-width: 52rem } div { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .3rem .7rem; border-bottom: 1px solid #ddd; text-align: right; vertical-align: top }
.label { text-align: left } small { display: block; color: #666; white-space: nowrap }
.published, .failed { color: #b3261e }
"""


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _heading(name: str) -> str:
    label, units = MEASURES[name]
    return label if units == "1" else f"{label} ({units.replace(' s-1', '/s')})"


def report_lines(design: Design, digest: Digest) -> Iterator[str]:
    title = escape(design.study.title or f"Study {design.name}")
    yield '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
    yield f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
    yield f"<title>{title}</title><style>{_STYLE}</style></head><body><h1>{title}</h1>"
    yield from _paragraphs(design.study.note)
    yield (
        f"<p>{design.run_count:,} runs gave {design.row_count:,} results, of which {digest.failed:,} failed. "
        "Each figure is the median over the seeds, above their range. Every result is in <code>results.csv</code> and "
        f"<code>results.nc</code>. Made by gpssim {importlib.metadata.version('gpssim')}.</p>"
    )
    for index, (group, lines) in enumerate(zip(design.groups, digest.lines, strict=True)):
        yield f"<h2>{escape(group.title or 'Results')}</h2>"
        yield from _paragraphs(group.note)
        base = f"Base scenario <code>{escape(str(group.scenario))}</code>; " * bool(group.scenario)
        yield f"<p>{base}{group.seeds:,} seed{'s' * (group.seeds > 1)}.</p>"
        if changes := group.set | dict(design.overrides):
            listed = (f"<code>{escape(key)} = {escape(value_text(value))}</code>" for key, value in changes.items())
            yield f"<p>Changed throughout: {', '.join(listed)}.</p>"
        published = {name for line in lines for name in line.published}
        shown = [
            name
            for name in MEASURES
            if name in published or (name in _HEADLINES and any(name in line.spreads for line in lines))
        ]
        if plotted := [name for name in _HEADLINES if name in shown]:
            yield f'<img alt="The table below, as a plot" src="data:image/png;base64,{_picture(lines, plotted)}">'
        yield from _table(lines, shown)
        if count := digest.left_out[index]:
            yield f"<p>{count:,} more lines are in <code>results.csv</code>.</p>"
    yield from _list("Failures", digest.failures)
    yield from _list("Warnings", digest.warnings)
    yield "</body></html>"


def _paragraphs(text: str) -> Iterator[str]:
    return (f"<p>{escape(paragraph)}</p>" for paragraph in text.split("\n\n") if paragraph.strip())


def _list(title: str, messages: Counter[str]) -> Iterator[str]:
    if messages:
        yield f"<h2>{title}</h2><ul>"
        yield from (f"<li>{escape(message)} ({count:,}×)</li>" for message, count in messages.items())
        yield "</ul>"


def _table(lines: list[Line], names: list[str]) -> Iterator[str]:
    heads = "".join(f'<th class="label">{escape(key)}</th>' for key in lines[0].labels)
    yield f"<div><table><tr>{heads}{''.join(f'<th>{_heading(name)}</th>' for name in names)}</tr>"
    for line in lines:
        cells = [f'<td class="label">{escape(value_text(value))}</td>' for value in line.labels.values()]
        for name in names:
            spread = line.spreads.get(name)
            text = _number(spread.median) if spread else "–"
            if spread and _number(spread.least) != _number(spread.most):
                text += f"<small>{_number(spread.least)} to {_number(spread.most)}</small>"
            if name in line.published:
                text += f'<small class="published">published {_number(line.published[name])}</small>'
            cells.append(f"<td>{text}</td>")
        yield (
            f"<tr>{''.join(cells)}"
            + f'<td class="failed">{line.failures:,} failed</td>' * bool(line.failures)
            + "</tr>"
        )
    yield "</table></div>"


def _caption(labels: dict[str, object]) -> str:
    parts = [
        value_text(value) if key in ("case", "fit", "scenario") else f"{key.rpartition('.')[2]} {value_text(value)}"
        for key, value in labels.items()
    ]
    return plain(", ".join(parts)[:70])


def _picture(lines: list[Line], names: list[str]) -> str:
    """Curves against a numeric key with four values or more; otherwise a row for each line."""
    counts = {
        key: len({line.labels[key] for line in lines})
        for key in lines[0].labels
        if all(type(line.labels[key]) in (int, float) for line in lines)
    }
    axis = max(counts, key=lambda key: counts[key]) if max(counts.values(), default=0) >= 4 else None
    height = 3.6 if axis else 1.1 + 0.27 * min(len(lines), _MOST_PLOTTED)
    drawing, buffer = Figure(figsize=(11, height), dpi=100, layout="constrained"), io.BytesIO()
    panels = drawing.subplots(1, len(names), sharey=not axis, squeeze=False)[0]
    for panel, name in zip(panels, names, strict=True):
        values = [
            value
            for line in lines
            for value in (*line.spreads.get(name, ()), *([line.published[name]] if name in line.published else []))
        ]
        scale = "log" if values and 0 < 20 * min(values) < max(values) else "linear"
        if axis:
            _draw_curves(panel, lines, name, axis, scale)
        else:
            _draw_rows(panel, lines[:_MOST_PLOTTED], name, scale)
        panel.grid(alpha=0.25)
        panel.tick_params(which="minor", labelbottom=False, labelleft=False)
    if panels[-1].get_legend_handles_labels()[0]:
        drawing.legend(*panels[-1].get_legend_handles_labels(), loc="outside upper right", ncols=3, fontsize=8)
    with warnings.catch_warnings(action="ignore"):  # of letters that the font lacks
        drawing.savefig(buffer, format="png")
    return base64.b64encode(buffer.getvalue()).decode()


def _spreads(lines: list[Line], name: str) -> list[list[float]]:
    return list(np.array([line.spreads.get(name, [np.nan] * 3) for line in lines]).T)


def _draw_rows(panel: Axes, lines: list[Line], name: str, scale: str) -> None:
    (least, median, most), places = _spreads(lines, name), np.arange(len(lines))
    panel.hlines(places, least, most, linewidth=2, alpha=0.5)
    panel.plot(median, places, "o", markersize=5, label="ours: median and range")
    if any(name in line.published for line in lines):
        panel.plot([line.published.get(name, np.nan) for line in lines], places, "x", color="C3", label="published")
    varying = [key for key, value in lines[0].labels.items() if any(line.labels[key] != value for line in lines)]
    captions = [_caption({key: line.labels[key] for key in varying or line.labels}) for line in lines]
    panel.set_yticks(places, captions, fontsize=9)
    panel.set(xlabel=_heading(name), xscale=scale, ylim=(len(lines) - 0.5, -0.5))


def _draw_curves(panel: Axes, lines: list[Line], name: str, axis: str, scale: str) -> None:
    curves = defaultdict(list)
    for line in sorted(lines, key=lambda line: line.labels[axis]):
        curves[_caption({key: value for key, value in line.labels.items() if key != axis})].append(line)
    for caption, own in list(curves.items())[:_MOST_CURVES]:
        (least, median, most), places = _spreads(own, name), [line.labels[axis] for line in own]
        (curve,) = panel.plot(places, median, marker=".", label=f" {caption}" if caption else None)
        panel.plot(places, [line.published.get(name, np.nan) for line in own], "x", color=curve.get_color())
        panel.fill_between(places, least, most, color=curve.get_color(), alpha=0.2, linewidth=0)
    panel.set(xlabel=axis, ylabel=_heading(name), yscale=scale)
