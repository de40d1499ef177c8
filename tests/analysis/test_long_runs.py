"""Clusters, interruptions and hot spots."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
import xarray as xr

from atmrisk import InputError
from atmrisk.analysis.execution import cluster
from tests.support.build import assess, example, globe, plane, scenario, toml

LANES = [
    plane(f"{lane}{side}", 40 * sign, 9 * lane + 3 * sign, 180 + 90 * sign)
    for lane in range(8)
    for side, sign in (("E", -1), ("W", 1))
]
ZONES = ["conflict", "near-collision"]


def wait_for(condition):
    for _ in range(2400):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("it never happened")


@pytest.mark.long
@pytest.mark.filterwarnings(
    "ignore::ResourceWarning",
    "ignore::DeprecationWarning",
    "ignore::pytest.PytestUnraisableExceptionWarning",
)
def test_a_cluster_gives_the_local_numbers_even_if_a_worker_dies(tmp_path):
    from distributed import Client

    crowd, card = scenario(*LANES, uncertainty="rnp2", duration=10), tmp_path / "scheduler.json"
    local = assess(crowd, ZONES, precision=0.05)
    with ExitStack() as stack:

        def start(*arguments):
            common = (
                "--host",
                "127.0.0.1",
                "--scheduler-file",
                card,
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
            )
            command = [sys.executable, "-m", "dask", *arguments, *map(str, common)]
            process = stack.enter_context(
                subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=tmp_path)
            )
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        wait_for(lambda: card.exists() and card.read_text().endswith("}"))
        address = json.loads(card.read_text())["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            xr.testing.assert_equal(assess(crowd, ZONES, precision=0.05, scheduler=client), local)

        def kill_one(stage, done, total):
            if stage == "Estimating pairs" and done < total:
                workers[0].kill()

        xr.testing.assert_equal(
            assess(crowd, ZONES, precision=0.05, scheduler=address, progress=kill_one), local
        )
        assert workers[0].poll() is not None


@pytest.mark.long
@pytest.mark.filterwarnings(
    "ignore::ResourceWarning",
    "ignore::DeprecationWarning",
    "ignore::pytest.PytestUnraisableExceptionWarning",
)
def test_a_run_outlives_the_only_worker_if_another_comes(monkeypatch):
    from distributed import Client

    crowd = scenario(*LANES, uncertainty="rnp2", duration=10)
    local = assess(crowd, ZONES, precision=0.05)
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with Client(host="127.0.0.1", set_as_default=False, **options) as client:
        killed = []

        def kill_once(stage, done, total):
            if stage == "Estimating pairs" and done < total and not killed:
                killed.extend(client.run(os.getpid).values())
                os.kill(killed[0], signal.SIGKILL)

        spread = assess(crowd, ZONES, precision=0.05, scheduler=client, progress=kill_once)
        xr.testing.assert_equal(spread, local)
        assert len({*killed, *client.run(os.getpid).values()}) == 2

        client.cluster.scale(0)
        wait_for(lambda: not client.nthreads())
        monkeypatch.setattr(cluster, "_PATIENCE", 0.1)
        monkeypatch.setattr(cluster, "_LONGEST_RESTART", 0.1)
        with pytest.raises(InputError, match="lost all its workers"):
            assess(crowd, ZONES, precision=0.05, scheduler=client)


@pytest.mark.long
def test_a_killed_run_resumes_with_the_same_numbers(cli, tmp_path):
    (tmp_path / "s.toml").write_text(toml(*LANES, uncertainty="rnp2", duration=10))
    arguments = (
        "assess",
        "s.toml",
        "--zone",
        "near-collision",
        "--json",
        "--no-report",
        "--out",
        "out",
    )
    code = "import atmrisk.analysis.execution.checkpoint as j; j._QUIET_START = 0\n"
    code += "from atmrisk.cli import main; main()"
    with subprocess.Popen(
        [sys.executable, "-c", code, *arguments, "--workers", "1"],
        stdout=subprocess.DEVNULL,
        env=os.environ,
    ) as run:
        wait_for(
            lambda: any(len(path.read_bytes()) > 2000 for path in tmp_path.glob("out/.progress*"))
        )
        run.kill()
    assert not (tmp_path / "out/result.nc").exists()

    assert "Resumed" not in cli(*arguments, "--precision", 0.2).err
    resumed = cli(*arguments)
    assert "Resumed" in resumed.err
    assert not list(tmp_path.glob("out/.progress*"))
    fresh = cli(*arguments, "--seed", resumed.json["seed"]).json
    assert (resumed.json["zones"], resumed.json["pairs"]) == (fresh["zones"], fresh["pairs"])


def test_any_change_of_the_input_changes_its_fingerprint():
    head_on = example("head-on")
    changed = [
        head_on,
        head_on.with_uncertainty("rnp1"),
        head_on.with_window(duration=19),
        example("crossing"),
    ]
    assert len({each.fingerprint() for each in changed}) == 4
    assert head_on.fingerprint() == example("head-on").fingerprint()


def test_hot_spots_hold_the_risk_where_it_arises():
    pair = globe("A", 47.2, 7, 90, start=70), globe("B", 47.3, 9.4, 270, start=70)
    result = assess(scenario(*pair, uncertainty="rnp1", duration=90), "conflict").squeeze()
    for name, truth in (("x", 8.2), ("y", 47.25), ("altitude", 35_000)):
        cell = result[f"hot_spot_{name}"]
        assert abs(cell.item() - truth) <= 0.51 * cell.attrs["cell"]
    assert result.hot_spot_x.attrs["cell"] == 0.1
    assert 0 <= 76.1 - result.hot_spot_time.item() < result.hot_spot_time.attrs["cell"]
    assert result.hot_spot_entries == result.expected_pairs
