"""What a release promises: its programs keep working, and its files keep opening."""

import importlib
import inspect
import json
import shutil

import pytest
import typer
import xarray as xr

import atmrisk
from atmrisk.airspace.record import to_record
from atmrisk.cli.commands import app
from atmrisk.report import records
from atmrisk.schema import schema_of
from atmrisk.schema.declarations import Varying
from tests.support.build import ROOT, plane, scenario, toml

STORED = ROOT / "tests" / "data" / "version-1"
KINDS = ("assess", "size", "space", "compare")
_MEMBERS = {
    "Scenario": "flight with_uncertainty with_window name flights zones areas geodetic epoch "
    "notes window",
    "Uncertainty": "describe",
    "Zone": "contains",
    "Result": "to_dataset probability lower upper relative_error status message samples marks "
    "settings",
    "Status": "CONVERGED EXACT BOUNDED UNCONVERGED",
    "CompoundPoisson": "unpack",
    "Deadline": "left check",
    "Draws": "log_weights marks",
    **dict.fromkeys(["InputError", "Method", "Noise", "Process"], ""),
}
_NOT_TO_CONSTRUCT = {
    "Deadline",
    "Scenario",
    "Result",
    "Status",
    "InputError",
    "Method",
    "Noise",
    "Process",
}


def _parameters(function):
    def shown(each):
        default = "" if each.default is each.empty else f"={each.default!r}"
        return (
            {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**", each.KEYWORD_ONLY: "*:"}.get(
                each.kind, ""
            )
            + each.name
            + default
        )

    return f"({', '.join(map(shown, inspect.signature(function).parameters.values()))})"


def python_surface():
    example = scenario(plane("A", 0, 0, 90))
    instances = {
        "Scenario": example,
        "Result": atmrisk.engine.Result.exact(0.0),
        "Draws": atmrisk.engine.Draws([]),
    }
    for package in (atmrisk, atmrisk.engine, atmrisk.report):
        for name in package.__all__:
            value = getattr(package, name)
            called = callable(value) and name not in _NOT_TO_CONSTRUCT
            yield f"{package.__name__}.{name}{_parameters(value) if called else ''}"
            for member in _MEMBERS.get(name, "").split():
                found = getattr(instances.get(name, value), member)
                parameters = _parameters(found) if callable(found) else ""
                yield f"{package.__name__}.{name}.{member}{parameters}"


def command_surface():
    for name, command in typer.main.get_command(app).commands.items():
        options = (flag for each in command.params for flag in each.opts if flag.startswith("-"))
        yield " ".join(["atmrisk", name, *options])


def _parts(line):
    """A name, and its parameters or flags."""
    if line.startswith("atmrisk "):
        _, name, *flags = line.split()
        return name, flags
    name, _, parameters = line.partition("(")
    return name, parameters.removesuffix(")").split(", ") if parameters else []


def test_the_surface_is_pinned_and_only_grows():
    """A name that gains a parameter gets a second line at the end. No line ever changes."""
    pinned = (ROOT / "tests" / "data" / "surface.txt").read_text("utf-8").splitlines()
    present = [*python_surface(), *command_surface()]
    assert not set(present) - set(pinned)
    offered = dict(map(_parts, present))
    for name, promised in map(_parts, pinned):
        # A parameter may gain a default, and the positional ones keep their places.
        kept = [each if each in promised else each.partition("=")[0] for each in offered[name]]
        positional = [each for each in promised if not each.startswith(("*", "-"))]
        assert set(promised) <= set(kept) and kept[: len(positional)] == positional, name
        new = [each for each in offered[name] if each.partition("=")[0] not in promised]
        assert all("=" in each or each in promised or each[0] == "-" for each in new), name


def assert_holds(found, stored):
    """All that was stored is there, with its value; more may have come."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(found[key], value)
    elif isinstance(stored, list):
        for one, other in zip(found, stored, strict=True):
            assert_holds(one, other)
    elif isinstance(stored, float):
        assert found == pytest.approx(stored, rel=1e-9, abs=0)
    else:
        assert found == stored


@pytest.mark.parametrize("kind", [*KINDS, "tails-and-kinds"])
def test_a_stored_result_opens_whole(kind, cli, tmp_path):
    result = atmrisk.load_result(path := STORED / f"{kind}.nc.gz")
    assert_holds(
        records.summarise(result), json.loads((STORED / f"{kind}.json").read_text("utf-8"))
    )
    assert len(atmrisk.load(path).flights) == 2
    assert cli("report", path, "--out", ".").code == 0
    assert "Encounter 1" in (tmp_path / "report.html").read_text("utf-8")


LATER = {
    "observe": "What happened",
    "fit": "The tails against their laws",
    "fitted": "band of the error model",
    "backtest": "Whether forecasts came true",
    "ratio": "Air risk, per flight hour",
    "flows": "by what keeps the flows apart",
    "starts": "against its start",
    "mitigation": "How the mitigation fails",
    "change": "What has moved",
    "rvsm": "Why they differ",
    "resolve": "Choices for North",
    "contain": "The airspace that is reserved",
    "grid": "in which none was seen",
    "chain": "a chain has no bounds",
    "logic": "a memory of 1",
}
"""Further stored results, each with words that only its own report has."""


@pytest.mark.parametrize("name", LATER)
def test_each_further_kind_of_stored_result_opens_whole_and_draws(name, cli, tmp_path):
    path = STORED / f"{name}.nc.gz"
    printed = json.loads((STORED / f"{name}.json").read_text("utf-8"))
    assert_holds(records.summarise(atmrisk.load_result(path)), printed)
    assert cli("report", path, "--csv", "--out", ".").code == 0
    page = (tmp_path / "report.html").read_text("utf-8")
    assert LATER[name] in page and "data:image/svg+xml" in page


@pytest.mark.parametrize(("name", "words"), [("pool", "by recording"), ("reports", "The reports")])
def test_a_stored_result_without_figures_opens_whole(name, words, cli, tmp_path):
    path = STORED / f"{name}.nc.gz"
    printed = json.loads((STORED / f"{name}.json").read_text("utf-8"))
    assert_holds(records.summarise(atmrisk.load_result(path)), printed)
    assert cli("report", path, "--csv", "--out", ".").code == 0
    assert words in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("path", sorted(STORED.glob("*.nc.gz")), ids=lambda path: path.name)
def test_each_stored_variable_is_declared_with_its_dimensions_and_unit(path):
    stored = atmrisk.load_result(path)
    declared = schema_of(stored.attrs["kind"]).variables
    for name, variable in stored.data_vars.items():
        column, table = declared[name]
        assert variable.dims == table.dims
        assert isinstance(column.unit, Varying) or variable.attrs.get("units") == column.unit


def test_a_stored_error_model_and_a_stored_mitigation_mean_what_they_meant():
    from_the_file = atmrisk.load(STORED / "plane.toml", uncertainty=STORED / "uncertainty.toml")
    assert from_the_file.uncertainty == atmrisk.load(STORED / "fitted.nc.gz").uncertainty
    avoid = atmrisk.load(
        STORED / "plane.toml", mitigation=STORED / "barriers.toml"
    ).mitigation.avoid
    assert (avoid.field_of_view, 60 * avoid.delay, 60 * avoid.more_delay) == pytest.approx(
        (360, 3, 2)
    )


@pytest.mark.parametrize(
    ("module", "name"),
    [("evidence", "fit"), ("evidence", "backtest"), ("encounters", "ratio"), ("sweeping", "sweep")],
)
def test_a_public_function_still_imports_from_its_former_module(module, name):
    assert getattr(importlib.import_module(f"atmrisk.{module}"), name) is getattr(atmrisk, name)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("every-key.toml", "assess"),
        ("plane.toml", "size"),
        ("moved.toml", "moved"),
        ("tails-and-kinds.toml", "tails-and-kinds"),
        ("flows.toml", "flows"),
        ("mitigation.toml", "mitigation"),
        ("types.toml", "types"),
        ("airspeeds.toml", "airspeeds"),
    ],
)
def test_a_stored_scenario_means_what_it_meant(name, kind):
    then = (
        atmrisk.moved(atmrisk.load_result(STORED / "space.nc.gz"))
        if kind == "moved"
        else atmrisk.load(STORED / f"{kind}.nc.gz")
    )

    def meaning(case):
        variables, facts = to_record(case)
        columns = {key: list(variable) for key, variable in variables.items()}
        # A window's ends matter only as times: none of these flights can be early or late.
        window = {"start": case.window[0], "open_ends": None}
        stated = json.loads(facts)
        # A preset marks its sizes as ceilings, which a stored result may not have known.
        ((stated["uncertainty"] or {}).get("navigation") or {}).pop("at_most", None)
        return columns | stated | {"sources": [], "notes": []} | window

    assert_holds(meaning(atmrisk.load(STORED / name)), meaning(then))


def test_a_stored_scenario_and_its_result_keep_their_units():
    for name in ("contain.toml", "contain.nc.gz"):
        assert atmrisk.load(STORED / name).units == "metric"


def _keys(value, prefix=""):
    if isinstance(value, list):
        return set().union(*(_keys(each, prefix) for each in value))
    if not isinstance(value, dict):
        return {prefix}
    return set().union(*(_keys(each, f"{prefix}.{key}") for key, each in value.items()))


@pytest.mark.long
@pytest.mark.parametrize(
    "command",
    [
        "assess every-key.toml --limit 0.1 --rate-limit 9 --precision 0.5",
        "size plane.toml --target 1e-6 --precision 0.2",
        "space plane.toml --target 1e-6 --move B --precision 0.2",
        "compare plane.toml --method auto --runs 2",
    ],
    ids=KINDS,
)
def test_a_new_result_has_all_keys_and_variables_of_a_stored_one(command, cli, tmp_path):
    kind = command.split()[0]
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    printed = cli(*command.split(), "--seed", 1, "--json", "--no-report", "--out", "new").json
    assert _keys(printed) >= _keys(json.loads((STORED / f"{kind}.json").read_text("utf-8")))
    new, old = map(atmrisk.load_result, ("new/result.nc", f"{kind}.nc.gz"))
    assert new.attrs.keys() >= old.attrs.keys()
    for name, variable in old.variables.items():
        assert new[name].dims == variable.dims
        assert new[name].attrs.keys() >= variable.attrs.keys()
        # The size of a hot spot follows the traffic.
        assert all(new[name].attrs[k] == v for k, v in variable.attrs.items() if k != "cell")


def test_a_file_of_a_newer_format_gets_a_message(cli, tmp_path):
    (tmp_path / "new.toml").write_text(toml(plane("A", 0, 0, 90), version=2, novelty=True))
    newer = xr.Dataset(attrs={"format_version": 2})
    atmrisk.save_result(newer, "new.nc")
    for command in (("assess", "new.toml"), ("report", "new.nc"), ("check", "new.nc")):
        ran = cli(*command)
        assert ran.code == 2
        assert f"{command[1]}: it has format version 2" in ran.err


@pytest.mark.parametrize("command", ["report", "check"])
def test_a_result_that_was_cut_down_gets_a_message(cli, command):
    atmrisk.save_result(atmrisk.load_result(STORED / "size.nc.gz")[["value"]], "part.nc")
    ran = cli(command, "part.nc")
    assert ran.code == 2
    assert "whole" in ran.err
