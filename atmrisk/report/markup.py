"""Text and figures as HTML, safely."""

import base64
import io
import warnings

import jinja2
import matplotlib.style
import xarray as xr
from matplotlib.figure import Figure

from atmrisk.report import wording
from atmrisk.report.blocks import Picture
from atmrisk.report.figures import canvas

# The reader's own fonts set the text, since they cover names in any script.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "atmrisk", "font.sans-serif": ["DejaVu Sans"]}
_METADATA = ("Creator", "Date", "Format", "Type")


def environment() -> jinja2.Environment:
    made = jinja2.Environment(
        loader=jinja2.PackageLoader("atmrisk.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        finalize=lambda value: value if hasattr(value, "__html__") else wording.printable(value),
    )
    made.filters |= {"drawn": _drawn, "short": canvas.short}
    return made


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
