import subprocess
import sys

import pytest

from tests.support.build import plane, scenario_path, toml

HEAD_ON = scenario_path("head-on")
QUICK = ("--precision", 0.1, "--seed", 1)


def test_json_has_the_promised_keys_and_stands_alone(cli, tmp_path):
    ran = cli("assess", scenario_path("three-aircraft"), "--json", "--out", "here", *QUICK)
    estimate = {"probability", "lower", "upper", "status"}
    assert ran.code == 0
    assert ran.json["zones"][0].keys() >= estimate | {"name", "relative_error", "expected_pairs"}
    assert ran.json["pairs"][0].keys() >= estimate | {"a", "b", "zone"}
    assert (len(ran.json["pairs"]), ran.json["flights"]) == (15, 3)
    assert ran.json["seconds"] > 0
    assert sorted(path.name for path in (tmp_path / "here").iterdir()) == [
        "report.html",
        "result.nc",
    ]


def test_a_limit_must_be_shown_to_be_met(cli, tmp_path):
    arguments = "assess", HEAD_ON, "--zone", "conflict", "--no-report", "--json", *QUICK
    (zone,) = cli(*arguments).json["zones"]
    for limit, verdict, code in [
        (zone["upper"] * 1.01, "met", 0),
        (zone["probability"] * 1.01, "inconclusive", 3),
        (zone["lower"] * 0.99, "not met", 3),
    ]:
        ran = cli(*arguments, "--limit", limit)
        assert (ran.json["zones"][0]["verdict"], ran.code) == (verdict, code)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--zone", "colision"], "did you mean 'collision'"),
        (["--zone", "5"], "vertical size"),
        (["--zone", "5,-1"], "above 0"),
        (["--pair", "A", "Z"], "no aircraft 'Z'"),
        (["--pair", "A", "B", "--aircraft", "A"], "not both"),
        (["--method", "splitter"], "did you mean 'splitting'"),
        (["--score", "ladder"], "auto uses no score"),
        (["--precision", "2"], "0.02 means 2%"),
        (["--time-limit", "0"], "time limit"),
        (["--duration", "-3"], "duration"),
        (["--start", "12:30"], "no date"),
        (["--start", "-50"], "nothing flies"),
        (["--uncertainty", "rnp5"], "no uncertainty preset"),
        (["--altitude-unit", "m"], "no input is one"),
        (["--fixes", HEAD_ON], "BlueSky"),
        (["--zone", "conflict", "--tls", "1e-8"], "judges the zone collision"),
        (["--pair", "A", "B", "--pair", "B", "A"], "only once"),
        (["--limit", "nan"], "not a probability"),
        (["--out", HEAD_ON / "out"], "--out"),
    ],
)
def test_a_bad_option_is_refused(cli, options, words):
    ran = cli("assess", HEAD_ON, *options)
    assert (ran.code, ran.out) == (2, "")
    assert words in ran.err


def test_check_gives_the_closest_approach_and_says_what_is_assumed(cli, tmp_path):
    (tmp_path / "s.toml").write_text(
        toml(plane("A", -80, 0, 90), plane("B", 80, 17, 270), uncertainty=None)
    )
    (approach,) = cli("check", "s.toml", "--json").json["approaches"]
    place = {"x": 0, "y": 8.5, "altitude": 35000}
    assert approach == {"a": "A", "b": "B", "time": 10, "horizontal": 17, "vertical": 0, **place}
    assert "rnp1 is assumed" in cli("check", "s.toml").out


def test_names_stay_text(cli, tmp_path):
    names = ["<b>x</b>", "=1+1", "$x_1$", "Zürich 1", "[red]:smile:", "\x1b[2J"]
    flights = [plane(name, 0, 7 * n, 90) for n, name in enumerate(names)]
    (tmp_path / "s.toml").write_text(toml(*flights, name="<script>"))
    ran = cli("assess", "s.toml", "--zone", "conflict", *QUICK)
    page = (tmp_path / "atmrisk-out/report.html").read_text()
    assert all(name in ran.out for name in names[:-1])
    assert "\x1b" not in ran.out
    assert "<b>x" not in page and "<script>" not in page
    assert "&lt;b&gt;x&lt;/b&gt;" in page


@pytest.mark.long
def test_the_demo(cli, tmp_path):
    ran = cli("demo", "--json", *QUICK)
    risks = [zone["probability"] for zone in ran.json["zones"]]
    assert ran.json["flights"] == 12
    assert risks[0] > 1e8 * risks[-1] > 0
    assert "unmitigated" in (tmp_path / "atmrisk-out/report.html").read_text()


def in_a_new_process(*arguments):
    code = "import atexit, sys; atexit.register(lambda: print(*sys.modules))\n"
    code += "from atmrisk.cli import main; main()"
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True)


def test_help_loads_no_numerical_library():
    loaded = set(in_a_new_process("assess", "--help").stdout.split())
    assert "typer" in loaded
    assert not loaded & {"numpy", "numba", "scipy", "pandas", "xarray", "matplotlib", "shapely"}


def test_a_second_run_compiles_nothing(cli):
    arguments = (
        "assess",
        HEAD_ON,
        "--zone",
        "14,900",
        "--method",
        "splitting",
        "--no-report",
        *QUICK,
    )
    cli(*arguments)
    assert "Compiling" not in in_a_new_process(*arguments).stderr


def test_compiling_is_announced(capsys):
    import numba

    from atmrisk.cli import progress

    with progress.shown():
        numba.njit(lambda: 1)()
        numba.njit(lambda: 2)()
    assert capsys.readouterr().err.count("Compiling") == 1


@pytest.mark.parametrize("path", sorted(HEAD_ON.parent.glob("*.toml")), ids=lambda path: path.stem)
@pytest.mark.long
def test_every_example_converges(cli, path):
    found = cli("assess", path, "--json", "--no-report", "--precision", 0.2, "--seed", 1).json
    assert {row["status"] for row in found["zones"] + found.get("areas", [])} <= {
        "converged",
        "exact",
    }


@pytest.mark.long
def test_compile_leaves_no_kernel_for_later():
    program = """
import importlib, pkgutil, sys
import atmrisk.cli, atmrisk.simulation as package
sys.argv = ["atmrisk", "compile"]
try:
    atmrisk.cli.main()
except SystemExit as end:
    assert not end.code
for found in pkgutil.walk_packages(package.__path__, "atmrisk.simulation."):
    for name, kernel in vars(importlib.import_module(found.name)).items():
        if getattr(kernel, "targetoptions", {}).get("nogil") and not kernel.signatures:
            print(name)
"""
    run = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    assert "All kernels are ready" in run.stderr
    # These allocate, and so are entries, but only other kernels call them.
    inside_others = {"blank_lags", "unpack", "room_for", "sample_given"}
    assert set(run.stdout.split()) <= {*inside_others, "_with_blunders", "_plan_given"}
