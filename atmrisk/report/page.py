"""The report as one HTML page."""

import io

import jinja2
import xarray as xr

from atmrisk.report import answers, figures, reading, wording


def render_html(result: xr.Dataset) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("atmrisk.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    picture = io.StringIO()
    figures.plan_view(result).figure.savefig(picture, format="svg")  # type: ignore[union-attr]
    svg = picture.getvalue()
    return environment.get_template("report.html").render(
        result=result,
        answers=answers,
        reading=reading,
        wording=wording,
        plan_view=svg[svg.index("<svg") :],
    )
