"""The report: one self-contained HTML page, or a PDF of the same."""

import base64
import io
import os
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import jinja2
import matplotlib.style
import xarray as xr
from markupsafe import Markup
from matplotlib.figure import Figure

from atmrisk.report import literature, reading, wording
from atmrisk.report.blocks import Block, Bullets, Heading, Part, Picture
from atmrisk.report.figures import canvas
from atmrisk.report.sections import (
    assumptions,
    data,
    evidence,
    finding,
    mechanism,
    provenance,
    ratios,
    remedy,
    whereabouts,
)

Results = xr.Dataset | Iterable[xr.Dataset]

_OF_RISK = {
    "The finding": finding.blocks,
    "Where and when": whereabouts.blocks,
    "How it would happen": mechanism.blocks,
    "What would fix it": remedy.blocks,
    "Why believe it": evidence.blocks,
    "What it assumes": assumptions.blocks,
}
_ONCE_FOR_A_SCENARIO = (whereabouts.blocks, mechanism.blocks, assumptions.blocks)
_OF_DATA = {
    "ratio": ("The risk ratio", ratios.blocks),
    "observe": ("What happened", data.observed),
    "fit": ("The error model from data", data.fitted),
    "backtest": ("Whether forecasts came true", data.backtested),
}
_KINDS = {
    "assess": "Risk assessment",
    "size": "Zone sizing",
    "space": "Spacing study",
    "compare": "Comparison of methods",
    "ratio": "Risk ratio",
    "observe": "Observation",
    "fit": "Fit of an error model",
    "backtest": "Backtest",
}
# The reader's own fonts set the text, since they cover names in any script.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "atmrisk", "font.sans-serif": ["DejaVu Sans"]}
_METADATA = ("Creator", "Date", "Format", "Type")


def write_html(results: Results, path: str | os.PathLike[str]) -> None:
    """Writes the report of one result, or of several together."""
    _write(path, render(results).encode())


def write_pdf(results: Results, path: str | os.PathLike[str]) -> None:
    """The same on A4 pages. It needs the extra `pdf`."""
    try:
        from weasyprint import HTML
    except (ImportError, OSError) as error:
        raise ImportError(
            'a PDF needs WeasyPrint and the Pango library; install atmrisk with ".[pdf]", '
            "and Pango with your system's package manager"
        ) from error
    _write(path, HTML(string=render(results, for_phones=False)).write_pdf())


def _write(path: str | os.PathLike[str], content: bytes) -> None:
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_bytes(content)


def render(results: Results, for_phones: bool = True) -> str:
    results = [results] if isinstance(results, xr.Dataset | os.PathLike) else list(results)
    if not all(isinstance(each, xr.Dataset) for each in results):
        raise TypeError("expected result datasets; atmrisk.load_result reads one from a file")
    if not results or any(each.attrs.get("kind") not in _KINDS for each in results):
        raise ValueError(f"a report is of one or more results of {', '.join(_KINDS)}")
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("atmrisk.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        finalize=lambda value: value if hasattr(value, "__html__") else wording.printable(value),
    )
    environment.filters |= {
        "kind": lambda block: type(block).__name__,
        "drawn": _drawn,
        "in_rows": _in_rows,
        "unbroken": _unbroken,
    }
    return environment.get_template("report.html").render(
        title=" · ".join(dict.fromkeys(each.attrs["name"] for each in results)),
        kinds=" · ".join(dict.fromkeys(_KINDS[each.attrs["kind"]] for each in results)),
        scopes=dict.fromkeys(reading.traffic(each, " over ") for each in results),
        sections=_sections(results),
        alarming=wording.ALARMING,
        panel=canvas.PANEL[0],
        for_phones=for_phones,
    )


def _sections(results: Sequence[xr.Dataset]) -> dict[str, list[tuple[Block, xr.Dataset]]]:
    risks, sections = list(filter(reading.is_estimated, results)), {}
    for title, blocks in _OF_RISK.items() if risks else ():
        chosen = [
            each
            for each in risks
            if blocks not in _ONCE_FOR_A_SCENARIO or not _is_covered(each, risks)
        ]
        sections[title] = list(_section(blocks, chosen)) or [(remedy.NOTHING, risks[0])]
    for kind, (title, blocks) in _OF_DATA.items():
        if chosen := [each for each in results if each.attrs["kind"] == kind]:
            sections[title] = list(_section(blocks, chosen))
    closing: list[Block] = (
        [provenance.CLOSING, Heading("Papers"), Bullets(literature.papers(risks))] if risks else []
    )
    repeating = [*_section(provenance.blocks, results), *((block, results[0]) for block in closing)]
    return sections | {"How to repeat it": repeating}


def _section(
    blocks_of: Callable[[xr.Dataset], Iterable[Block]], results: Sequence[xr.Dataset]
) -> Iterator[tuple[Block, xr.Dataset]]:
    parts = [(each, blocks) for each in results if (blocks := list(blocks_of(each)))]
    for each, blocks in parts:
        if len(parts) > 1:
            yield Part(f"{_KINDS[each.attrs['kind']]}: {each.attrs['name']}"), each
        yield from ((block, each) for block in blocks)


def _is_covered(result: xr.Dataset, results: Sequence[xr.Dataset]) -> bool:
    """Whether an assessment of the same flights already shows them."""

    def flights(one: xr.Dataset) -> tuple[object, ...]:
        plans = (one[f"plan_{name}"].values.tobytes() for name in reading.Plan._fields)
        return one.attrs["error_model"], reading.subject(one), *plans

    assessments = (each for each in results if each.attrs["kind"] == "assess")
    return result.attrs["kind"] != "assess" and flights(result) in map(flights, assessments)


def _unbroken(text: str) -> Markup:
    """A line must not end within 2e-18, nor between a number and its unit."""
    words = re.split(r"(\d[\d.,]*(?:e-\d+| nmi\b| ft\b| min\b))", wording.printable(text))
    words[1::2] = map(Markup('<span class="number">{}</span>').format, words[1::2])
    return Markup().join(words)


def _in_rows(pictures: Sequence[Picture]) -> list[Sequence[Picture]]:
    """Two side by side. One that is left over takes the whole width."""
    rows = [pictures[first : first + 2] for first in range(0, len(pictures), 2)]
    return [
        row if row[1:] else [row[0]._replace(size=(canvas.WIDE[0], row[0].size[1]))] for row in rows
    ]


def _drawn(picture: Picture, result: xr.Dataset, narrow: bool = False) -> str:
    """As the address of an image, which keeps its ids and its text apart from the page."""
    size = picture.size
    if narrow:
        size = canvas.PANEL[0], size[1] if picture.has_rows else min(size[1], 4.4)
    svg = io.BytesIO()
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(size)
        picture.draw(result, canvas.framed(figure, 0.25 if picture.has_rows else 0.8))
        figure.savefig(svg, format="svg", dpi=170, metadata=dict.fromkeys(_METADATA))
    fonts = svg.getvalue().replace(b"'DejaVu Sans', sans-serif", b"Arial, Helvetica, sans-serif")
    return f"data:image/svg+xml;base64,{base64.b64encode(fonts).decode()}"
