"""The examples of the docs work: Python prints what they say, and files and commands are taken."""

import doctest
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import atmrisk
from tests.analysis.evidence.test_backtest import TRUE, meetings
from tests.support.build import ROOT, from_text, globe, toml
from tests.support.recordings import reports, table
from tools import reference

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
WALK_THROUGHS = [p for p in PAGES if p.parent.name == "walk-throughs" and p.name != "index.md"]
_SIMULATING = ("demo", "assess", "size", "space", "compare")


def each_of(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda p: p.relative_to(ROOT).as_posix())


def pages_with(pattern):
    """Without the walk-throughs, which are run as a whole."""
    pages = [page for page in PAGES if page not in WALK_THROUGHS]
    return each_of([page for page in pages if re.search(pattern, page.read_text("utf-8"))])


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.fixture
def checkout(tmp_path, monkeypatch, page):
    """With the files that the page has its reader write, and with the data that it names."""
    monkeypatch.chdir(tmp_path)
    Path("scenarios").symlink_to(ROOT / "scenarios")
    for block in blocks(page, "toml"):
        if name := re.match(r"# (\S+\.toml)\n", block):
            Path(name[1]).write_text(block, "utf-8")
    day = table(*(reports(f"a{n}", 47, 7 + 2 * n, 90 + 185 * n, start=30) for n in range(2)))
    for name in re.findall(r"day\.[\w.]*\w", page.read_text("utf-8")):
        day.to_csv(name, index=False)
    for name in set(re.findall(r"[\w-]+\.txt", page.read_text("utf-8"))):
        Path(name).symlink_to(ROOT / "atmrisk" / "formats" / "encounters" / "example.txt")
    if "tracks.csv" in page.read_text("utf-8"):
        hours = [atmrisk.simulate(meetings(40, TRUE), seed=seed) for seed in range(2)]
        hours[1]["time (min)"] += 64
        hours[1]["id"] += "'"
        pd.concat(hours).to_csv("tracks.csv", index=False)


@pytest.mark.long
@pages_with(">>> ")
def test_python(page, checkout):
    text = page.read_text("utf-8").replace("\n```", "\n\n```")
    test = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
    assert attempted > 0
    assert failed == 0


@pytest.mark.long
@pages_with("```sh[^`]*\natmrisk ")
def test_commands(page, checkout, cli):
    """Roughly, to save time. Those that need a cluster are tested with one elsewhere."""
    lines = [line for block in blocks(page, "sh") for line in block.splitlines()]
    lines = [line for line in lines if line.startswith("atmrisk ") and "--scheduler" not in line]
    assert lines
    for line in lines:
        words = shlex.split(line, comments=True)[1:]
        if words[0] in _SIMULATING:
            words += ["--precision", "0.3", "--seed", "1", "--no-report", "--time-limit", "0.05"][
                : 7 if words[0] == "compare" else 5
            ]
            words += ["--out", "atmrisk-out"] * ("--out" not in words)
        words += ["--time-limit", "1", "--seed", "1"] * (words[0] == "ratio")
        ran = cli(*words)
        assert ran.code == (3 if "exits with 3" in line else 0), (line, ran.err)


@pytest.mark.long
@each_of(WALK_THROUGHS)
def test_a_walk_through_runs_as_written(page, checkout, cli):
    names, runner = {}, doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    for language, block in re.findall(r"```(sh|python)\n(.*?)```", page.read_text("utf-8"), re.S):
        for line in block.splitlines() * (language == "sh"):
            ran = cli(*shlex.split(line, comments=True)[1:])
            assert ran.code == (3 if "exits with 3" in line else 0), (line, ran.err)
        if language == "python":
            test = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
            runner.run(test, clear_globs=False)
            names = test.globs
    assert runner.tries > 0 or Path("annex", "report.pdf").exists()
    assert runner.failures == 0


@pytest.mark.long
def test_the_readme_leads_with_every_job_and_a_command_that_runs(cli, tmp_path):
    (tmp_path / "scenarios").symlink_to(ROOT / "scenarios")
    rows = dict(re.findall(r"\((docs/walk-throughs/\S+)\) \| `(.*?)`", PAGES[0].read_text("utf-8")))
    assert sorted(ROOT / path for path in rows) == WALK_THROUGHS
    for line in (each for each in rows.values() if each.startswith("atmrisk ")):
        assert cli(*line.split()[1:], "--precision", 0.3, "--seed", 1, "--no-report").code == 0


@pages_with("```toml")
def test_scenario_files(page):
    """A fragment gets an aircraft."""
    for block in blocks(page, "toml"):
        whole = "[[aircraft]]" in block
        block = block.replace('"scenarios/', f'"{ROOT.as_posix()}/scenarios/')
        assert from_text(
            block if whole else toml(globe("A", 48, 3, 90), uncertainty=None) + block
        ).flights


@each_of(PAGES)
def test_links(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("name", reference.PAGES)
def test_a_generated_page_is_up_to_date(name):
    written = (reference.FOLDER / name).read_text("utf-8")
    assert written == reference.PAGES[name](), "run `make reference`"
