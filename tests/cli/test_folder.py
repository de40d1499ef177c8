"""What a command leaves in its output folder, when all goes well and when it does not."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import atmrisk
from atmrisk.report import page
from tests.support.build import ROOT, globe, scenario_path, toml
from tests.support.disks import contents, files_of_at_most

QUICK = ("--zone", "conflict", "--precision", 0.3, "--seed", 1, "--out", "out")
ASSESS = ("assess", "s.toml", *QUICK)
LIST = ".atmrisk-outputs.json"


@pytest.fixture(autouse=True)
def out(tmp_path, monkeypatch):
    """Drawing a real report takes seconds, and nothing here looks into one."""
    monkeypatch.setattr(page, "render", lambda results: results[0].attrs["command"])
    (tmp_path / "s.toml").write_text(toml(globe("A", 0, 0, 90), globe("B", 0.1, 2, 270)))
    return tmp_path / "out"


@pytest.fixture
def exported(cli, out):
    assert cli(*ASSESS).code == 0
    assert cli("report", "out/result.nc", "--csv", "--geojson").code == 0
    assert contents(out).keys() > {"tables/zones.csv", "encounters.geojson", "report.html"}


@pytest.fixture
def spaced(cli, out):
    assert cli("space", "s.toml", "--move", "B", "--target", 1e-3, *QUICK).code == 0
    return (out / "moved.toml").read_bytes()


@pytest.fixture
def fitted(cli, out):
    errors = np.random.default_rng(1).normal(0, 0.3, 200)
    pd.DataFrame({"cross_track (nmi)": errors}).to_csv("errors.csv", index=False)
    assert cli("fit", "errors.csv", "--seed", 1, "--out", "out").code == 0
    return (out / "uncertainty.toml").read_bytes()


@pytest.mark.parametrize("as_json", [[], ["--json"]])
def test_a_full_disk_costs_neither_the_answer_nor_the_earlier_run(cli, out, exported, as_json):
    before = contents(out)
    answer = cli(*ASSESS[:-2], "--no-report", "--json").json["zones"]
    with files_of_at_most(20_000):
        ran = cli(*ASSESS, *as_json)
    assert ran.json["zones"] == answer if as_json else "conflict" in ran.out
    assert ran.code == 2
    assert "result.nc: cannot be written (File too large)" in ran.err
    assert contents(out) == before


def test_the_answer_has_left_before_the_first_file_is_written(cli, monkeypatch, capsys):
    printed = []
    monkeypatch.setattr("os.fsync", lambda _: printed.append(capsys.readouterr().out))
    cli(*ASSESS, "--json")
    assert json.loads(printed[0])["zones"]


@pytest.mark.long
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="it needs a device that is full")
@pytest.mark.parametrize("as_json", [[], ["--json"]])
def test_an_answer_that_cannot_be_printed_is_still_saved(out, as_json):
    arguments = ["assess", scenario_path("head-on"), *QUICK[:-1], out, "--no-report", *as_json]
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "atmrisk", *map(str, arguments)]
        ran = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, cwd=ROOT)
    assert ran.returncode == 2
    assert ran.stderr.endswith("Error: the answer cannot be printed (No space left on device)\n")
    assert atmrisk.load_result(out / "result.nc").attrs["kind"] == "assess"


def test_a_second_run_leaves_only_its_own_files(cli, out, exported):
    ran = cli(*ASSESS, "--no-report")
    assert [path.name for path in out.iterdir()] == ["result.nc"]
    assert "encounters.geojson" in ran.err


@pytest.mark.long
def test_a_moved_scenario_and_a_model_go_with_their_runs(cli, out, spaced, fitted):
    assert contents(out).keys() == {"result.nc", "report.html", "uncertainty.toml", LIST}
    cli(*ASSESS)
    assert contents(out).keys() == {"result.nc", "report.html"}


def test_what_the_user_has_made_or_edited_stays(cli, out, exported):
    names = ["notes.txt", "moved.toml", "tables/mine.csv", "tables/zones.csv", "report.html"]
    for name in names:
        with (out / name).open("a") as file:
            file.write("mine")
    before = contents(out)
    ran = cli(*ASSESS, "--no-report")
    after = contents(out)
    assert after.keys() == {*names, "result.nc", LIST}
    assert all(after[name] == before[name] for name in names)
    assert "zones.csv is not from this run" in ran.err


@pytest.mark.parametrize("name", ["out/moved.toml", "out/../out/moved.toml", "link.toml"])
@pytest.mark.long
def test_a_scenario_that_the_run_read_stays(cli, out, spaced, name):
    Path("link.toml").symlink_to("out/moved.toml")
    assert cli("assess", name, *QUICK).code == 0
    assert (out / "moved.toml").read_bytes() == spaced


@pytest.mark.long
def test_a_model_that_the_run_read_stays(cli, out, fitted):
    assert cli(*ASSESS, "--uncertainty", "out/uncertainty.toml").code == 0
    assert (out / "uncertainty.toml").read_bytes() == fitted


@pytest.mark.long
def test_a_result_that_the_run_read_gets_another_name(cli, out, fitted):
    before = (out / "result.nc").read_bytes()
    ran = cli(*ASSESS, "--uncertainty", "out/result.nc")
    assert (out / "result.kept-1.nc").read_bytes() == before
    assert atmrisk.load_result(out / "result.nc").attrs["kind"] == "assess"
    assert "result.kept-1.nc, since this run read it" in ran.err


@pytest.mark.long
def test_a_file_of_the_user_is_never_overwritten(cli, out, spaced):
    atmrisk.save_result(atmrisk.load_result(out / "result.nc"), out / "result.nc")
    for name in ("moved.toml", "moved.kept-1.toml", "report.html"):
        (out / name).write_text(f"my {name}")
    before = contents(out)
    cli("space", "s.toml", "--move", "B", "--target", 1e-3, *QUICK)
    after = contents(out)
    assert after["moved.toml"] == spaced
    assert after["moved.kept-1.toml"] == before["moved.kept-1.toml"]
    assert after["moved.kept-2.toml"] == before["moved.toml"]
    assert after["report.kept-1.html"] == before["report.html"]
    assert after["result.kept-1.nc"] == before["result.nc"]


def test_a_run_that_fails_changes_nothing(cli, out, exported):
    before = contents(out)
    assert cli(*ASSESS, "--pair", "A", "Z").code == 2
    with files_of_at_most(20_000):
        ran = cli("assess", "out/result.nc", *QUICK)
    assert ran.code == 2
    assert contents(out) == before


@pytest.mark.long
def test_a_report_keeps_all_that_goes_with_its_result(cli, out, spaced):
    cli("report", "out/result.nc", "--csv")
    before = contents(out)
    assert cli("report", "out/result.nc").code == 0
    assert contents(out) == before
    assert any(name.startswith("tables/") for name in before)


@pytest.mark.long
def test_a_report_of_another_result_clears_only_the_exports(cli, out, spaced):
    cli("report", "out/result.nc", "--csv")
    cli(*ASSESS[:-1], "other")
    assert cli("report", "other/result.nc", "--out", "out").code == 0
    assert contents(out).keys() == {"result.nc", "report.html", "moved.toml", LIST}


@pytest.mark.parametrize("damage", [b"", b"[1]", b'{"encounters.geojson": 1}', b"\xff"])
@pytest.mark.long
def test_a_damaged_list_removes_nothing(cli, out, exported, damage):
    (out / LIST).write_bytes(damage)
    assert cli(*ASSESS).code == 0
    assert (out / "encounters.geojson").exists()


def test_a_list_reaches_no_file_outside_its_folder(cli, out, exported):
    shutil.copy(out / "encounters.geojson", "mine.geojson")
    (out / LIST).write_text((out / LIST).read_text().replace("encounters.geo", "../mine.geo"))
    assert cli(*ASSESS).code == 0
    assert Path("mine.geojson").exists()


def test_tracks_replace_no_file_that_a_scenario_names(cli):
    cli("check", "s.toml", "--tracks", "tracks.csv")
    Path("outer.toml").write_text('traffic = "tracks.csv"')
    ran = cli("check", "outer.toml", "--tracks", "tracks.csv")
    assert ran.code == 2
    assert "tracks.csv: this is an input" in ran.err
