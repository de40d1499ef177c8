"""The report as one HTML page."""

import io
from collections.abc import Callable

import jinja2
import matplotlib as mpl
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from atmrisk.report import figures, reading, sheets, wording

_MOST_PAIRS = 20


def render_html(result: xr.Dataset) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("atmrisk.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["printable"] = wording.printable
    kind = result.attrs["kind"]
    chart = {"assess": figures.ladder, "size": figures.curve, "space": figures.curve}.get(kind)
    return environment.get_template("report.html").render(
        result=result,
        reading=reading,
        wording=wording,
        sheets=sheets.of(result, _MOST_PAIRS),
        chart=_svg(chart, result) if chart else "",
        plan_view=_svg(figures.plan_view, result),
    )


def _svg(draw: Callable[[xr.Dataset], Axes], result: xr.Dataset) -> str:
    picture = io.StringIO()
    # The browser sets the text, since it has fonts for names in any script.
    with mpl.rc_context({"svg.fonttype": "none"}), figures.any_script():
        figure = draw(result).figure
        assert isinstance(figure, Figure)
        figure.savefig(picture, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    svg = picture.getvalue()
    return svg[svg.index("<svg") :]
