import atmrisk
from atmrisk.report.page import render_html
from tests.support.build import assess, example, plane, scenario


def test_names_stay_text():
    name = "<script>$x^$ 東京"
    result = assess(scenario(plane(name, -80, 0, 90), plane("B", 80, 17, 270), name=name))
    page = render_html(result)
    assert "<script" not in page
    assert page.count("&lt;script&gt;$x^$ 東京") >= 3


def test_a_scenario_without_risk():
    page = render_html(assess(scenario(plane("A", 0, 0, 90), plane("B", 0, 0, 90, altitude=39000))))
    assert page.count("<td>exact</td>") == 10


def test_a_sizing_shows_its_curve_and_its_unmet_target():
    page = render_html(atmrisk.size(example("fast-pair"), [1e-6, 1e-30], precision=0.1, seed=1))
    assert "Horizontal size (nmi)" in page
    assert "out of reach" in page
