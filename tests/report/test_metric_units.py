"""With metric units, nothing that a person reads has any other."""

import base64
import re
from html import unescape

import pytest

import atmrisk
from atmrisk.report import units
from tests.support.build import ROOT, plane, toml

STORED = sorted((ROOT / "tests" / "data" / "version-1").glob("*.nc.gz"))
AVIATION = re.compile(r".{0,40}(?<![\w-])(?:nmi|ft|kt|nautical miles?|feet|knots)\b.{0,20}")


def _words_of(page):
    """Matplotlib writes each text of a figure as a comment. Commands and names stay as typed."""
    images = re.findall(r"data:image/svg\+xml;base64,([\w+/=]+)", page)
    drawn = [base64.b64decode(each).decode() for each in images]
    text = re.sub(r"<(script|style|pre|code)\b.*?</\1>|“.*?”", "", page, flags=re.S)
    texts = (re.findall(r"<!-- (.*?) -->|<text.*?>(.*?)</text>", each) for each in drawn)
    labels = ("".join(found) for each in texts for found in each)
    return "\n".join([unescape(re.sub(r"<[^>]*>", " ", text)), *labels])


@pytest.mark.long
@pytest.mark.parametrize("path", STORED, ids=lambda path: path.name)
def test_no_page_or_figure_keeps_an_aviation_unit(path, cli, tmp_path):
    assert cli("report", path, "--units", "metric", "--out", ".").code == 0
    assert not AVIATION.findall(_words_of((tmp_path / "report.html").read_text("utf-8")))


@pytest.fixture
def near(tmp_path):
    def write(**keys):
        flights = plane("A", -2, 0, 90, speed=60), plane("B", 2, "45 m", 270, speed=60)
        errors = {"navigation": {"cross_track": "20 m", "vertical": "6 m"}}
        (tmp_path / "s.toml").write_text(toml(*flights, uncertainty=errors, duration=4, **keys))

    return write


@pytest.mark.parametrize(
    "command",
    [
        "check",
        "assess --zone nmac",
        "size --target 1e-3",
        "space --target 1e-3 --move B --zone nmac",
        "contain --target 1e-3",
        "observe --zone nmac --grid 500m",
    ],
)
def test_the_terminal_is_metric_and_json_is_not(command, near, cli):
    near()
    name, *words = command.split()
    words += ["--no-report"] * (name != "check")
    words += ["--seed", 1, "--precision", 0.3] * (name not in ("check", "observe"))
    ran = cli(name, "s.toml", *words, "--units", "metric")
    assert re.search(r"\d m\b", ran.out) and not AVIATION.findall(ran.out + ran.err)
    one, other = (
        cli(name, "s.toml", *words, "--json", *more).json for more in ([], ["--units", "metric"])
    )
    assert one | {"seconds": 0} == other | {"seconds": 0}


def test_a_scenario_states_its_units_and_the_option_wins(near, cli, tmp_path):
    near(units="metric")
    assert " 45 m" in cli("check", "s.toml").out
    assert "0.02 nmi" in cli("check", "s.toml", "--units", "aviation").out
    result = atmrisk.assess(atmrisk.load(tmp_path / "s.toml"), "nmac", precision=0.3, seed=1)
    atmrisk.report.write_html(result, "page.html")
    words = _words_of((tmp_path / "page.html").read_text("utf-8"))
    assert re.search(r"\d m\b", words)
    assert not AVIATION.findall(words)
    refused = cli("check", "s.toml", "--units", "imperial")
    assert refused.code == 2 and "metric" in refused.err


@pytest.mark.parametrize(
    ("text", "metric"),
    [
        ("0.0243 nmi", "45 m"),
        ("12.44 nmi", "23.04 km"),
        ("35,000 ft", "10,700 m"),
        ("700 to 1,300 ft", "213 to 396 m"),
        ("1,500 ft/min and 480 kt", "7.62 m/s and 247 m/s"),
        ("0.5 min, 1 min and 15 min", "30 s, 1 min and 15 min"),
        ("FL350 at 10:30 min, 3 ftp", "FL350 at 10:30 min, 3 ftp"),
    ],
)
def test_a_quantity_keeps_its_value_and_sensible_digits(text, metric):
    with units.in_force("metric"):
        assert units.shown(text) == metric
    assert units.shown(text) == text
