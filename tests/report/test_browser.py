"""The page in a real browser."""

import math
import re
import shutil

import pytest

import atmrisk
from atmrisk import report
from tests.support.build import assess

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("there is no Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@pytest.fixture(scope="module")
def head_on(tmp_path_factory):
    """They close at 15 nmi a minute, and pass 2 nmi and 300 ft apart at 10 min."""
    case = atmrisk.encounter(180, miss=2, vertical_miss=300, uncertainty=["rnp1", "rvsm"])
    path = tmp_path_factory.mktemp("page") / "report.html"
    report.write_html(assess(case, "near-collision", precision=0.2), path)
    return path.as_uri()


def readout(page):
    return [float(each) for each in re.findall(r"\d[\d.]*", page.inner_text("output"))]


def test_it_loads_offline_and_without_errors(browser, results, tmp_path):
    report.write_html(results["awkward"], path := tmp_path / "report.html")
    page, events = browser.new_page(), []
    for event in ("console", "pageerror", "dialog", "requestfailed"):
        page.on(event, lambda what: events.append(what))
    page.on("request", lambda asked: asked.url.startswith("data:") or events.append(asked.url))
    for width in (1280, 360):
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(path.as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert (
            page.evaluate("[...document.images].filter(i => i.naturalWidth).length")
            == page.locator("img").count()
            > 5
        )
    assert events == [path.as_uri()] * 2
    assert page.title() == page.inner_text("h1") == "<script>alert(1)</script>"
    text = page.inner_text("main")
    assert all(name in text for name in ("=1+1", "$x^$ 東京", "{{ 7*7 }}", "<i>$z$", "\\x1b[2J"))
    assert page.locator("i").count() == 0
    assert page.locator("script").count() == 1


def test_the_slider_moves_the_pair_in_both_views(browser, head_on):
    page = browser.new_page()
    page.goto(head_on)
    assert readout(page) == [10, 2, 300]
    page.locator("input").scroll_into_view_if_needed()
    before = [each.bounding_box() for each in page.locator(".aircraft circle").all()]
    page.locator("input").fill("9.5")
    assert readout(page) == [9.5, round(math.hypot(2, 7.5), 2), 300]
    a, b, side_a, side_b = (each.bounding_box() for each in page.locator(".aircraft circle").all())
    # Earlier, A was further south and B further north, to the east of A and above it.
    assert a["y"] > before[0]["y"] and b["y"] < before[1]["y"] and b["x"] > a["x"]
    assert side_a["x"] < before[2]["x"] < side_b["x"] and side_b["y"] < side_a["y"]

    page.locator("select").select_option(label="A simulated entry")
    _, horizontal, vertical = readout(page)
    assert horizontal <= 1.25 and vertical <= 500


def test_play_starts_from_the_beginning_and_pause_holds_it(browser, head_on):
    page = browser.new_page()
    page.clock.install(time=0)
    page.goto(head_on)
    page.clock.pause_at(3600)
    page.get_by_role("button", name="Play").click()
    start, far, _ = readout(page)
    assert far == pytest.approx(math.hypot(2, 15 * (10 - start)), abs=15 * 0.05) and start < 10
    page.clock.run_for(1000)
    page.get_by_role("button", name="Pause").click()
    paused = readout(page)
    assert 2 < paused[1] < far
    page.clock.run_for(1000)
    assert readout(page) == paused

    page.locator("select").select_option(label="A simulated entry")
    page.get_by_role("button", name="Play").click()
    page.get_by_role("button", name="Pause").click()
    assert readout(page)[1] > 1.25


def test_it_is_complete_without_scripts(browser, head_on):
    page = browser.new_context(java_script_enabled=False).new_page()
    page.goto(head_on)
    assert readout(page) == [10, 2, 300]
    assert page.locator(".replay svg circle").count() == 4
    assert not page.locator("input").is_visible()
