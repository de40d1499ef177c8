import io
import itertools

import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.text import Text

from atmrisk import report
from atmrisk.report.figures import canvas

SHOWN = {
    "pair": "plan_view vertical_profile ladder sample_paths convergence sensitivity",
    "awkward": "plan_view vertical_profile ladder separation sample_paths departures",
    "crowd": "plan_view vertical_profile hot_spots timeline",
    "flows": "plan_view sample_paths",
    "starts": "start_times",
    "mitigated": "failures",
    "ratio": "ratios",
    "observe": "events",
    "fit": "tails growth",
    "backtest": "reliability",
    "space": "plan_view risk_curve",
    "compare": "comparison",
    "sweep": "heat_map",
}
CASES = [(result, figure) for result, figures in SHOWN.items() for figure in figures.split()]
SLOW = ("flows", "starts", "mitigated", "ratio")
"""Their kernels take long to compile."""


def test_these_are_all_public_figures():
    assert {figure for _, figure in CASES} == {n for n in report.__all__ if "write" not in n}


def drawn_texts(figure, monkeypatch):
    boxes, draw = [], Text.draw

    def record(text, renderer):
        draw(text, renderer)
        if text.get_text() and text.get_visible():
            boxes.append((text.get_text(), Text.get_window_extent(text, renderer)))

    monkeypatch.setattr(Text, "draw", record)
    figure.savefig(io.BytesIO(), format="raw")
    return boxes


@pytest.mark.filterwarnings("ignore:Glyph")
@pytest.mark.parametrize(
    ("result", "name"),
    [pytest.param(*case, marks=[pytest.mark.long] * (case[0] in SLOW)) for case in CASES],
)
@pytest.mark.long
def test_labels_neither_overlap_nor_leave_a_narrow_figure(results, result, name, monkeypatch):
    figure = Figure(canvas.PANEL)
    axes = canvas.framed(figure)
    assert getattr(report, name)(results[result], axes) is axes
    boxes = drawn_texts(figure, monkeypatch)
    assert len(boxes) > 5
    assert [
        (a, b) for (a, one), (b, other) in itertools.combinations(boxes, 2) if one.overlaps(other)
    ] == []
    assert [
        text for text, box in boxes if not all(map(figure.bbox.contains, *box.get_points().T))
    ] == []


def test_without_axes_a_figure_is_one_of_pyplot(results):
    axes = report.ladder(results["pair"])
    assert axes.figure is pyplot.gcf()
    dots = [line.get_xdata()[0] for line in axes.lines if line.get_marker() == "o"]
    assert dots == results["pair"].probability.values.tolist()
    pyplot.close()


@pytest.mark.parametrize(
    ("result", "name", "words"),
    [("pair", "risk_curve", "no risk curve"), ("no risk", "sample_paths", "no sample paths")],
)
def test_a_figure_says_what_a_result_lacks(results, result, name, words):
    with pytest.raises(ValueError, match=words):
        getattr(report, name)(results[result])
