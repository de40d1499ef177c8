"""Turns text and figures into safe HTML."""

import base64
import io
import warnings

import jinja2
import matplotlib.style
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.text import Text

from atmrisk.report import units, wording
from atmrisk.report.blocks import Picture
from atmrisk.report.figures import canvas

# The reader's own fonts set the text, since they cover names in any script.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "atmrisk", "font.sans-serif": ["DejaVu Sans"]}
_METADATA = ("Creator", "Date", "Format", "Type")
_TALLEST_NARROW = 4.4
"""A picture for phones is at most so many inches tall, unless it has rows."""
_DPI = 170
"""This is the resolution of a figure's rasterised parts. It trades sharpness for file size."""


def environment() -> jinja2.Environment:
    made = jinja2.Environment(
        loader=jinja2.PackageLoader("atmrisk.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        finalize=lambda value: value if hasattr(value, "__html__") else wording.printable(value),
    )
    made.filters |= {"drawn": _drawn, "short": canvas.short, "measured": units.shown}
    return made


def _drawn(picture: Picture, result: xr.Dataset, narrow: bool = False) -> str:
    """Draws a picture, and returns it as the data address of an SVG image.

    An image keeps its ids and its text apart from the page.
    """
    size = picture.size
    if narrow:
        height = size[1] if picture.has_rows else min(size[1], _TALLEST_NARROW)
        size = canvas.PANEL[0], height
    left_margin = 0.25 if picture.has_rows else 0.8
    svg = io.BytesIO()
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(size)
        picture.draw(result, canvas.framed(figure, left_margin))
        for text in figure.findobj(Text) if units.is_metric() else ():
            text.set_text(units.shown(text.get_text()))
        figure.savefig(svg, format="svg", dpi=_DPI, metadata=dict.fromkeys(_METADATA))
    image = svg.getvalue().replace(b"'DejaVu Sans', sans-serif", b"Arial, Helvetica, sans-serif")
    return f"data:image/svg+xml;base64,{base64.b64encode(image).decode()}"
