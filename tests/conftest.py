import json
import os
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from atmrisk.cli import main
from atmrisk.formats.readers import navigation_data

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The longest test goes first, or one core would wait for it at the end."""
    items.sort(key=lambda item: item.name != "test_finer_kernels_give_the_same_probabilities")


@pytest.fixture(autouse=True)
def no_tolerance_that_swallows_the_value(monkeypatch):
    """Unless told otherwise, `approx` takes any two numbers under 1e-12 to be equal."""
    usual = pytest.approx

    def approx(expected, rel=None, abs=None):
        sizes = np.abs(np.asarray(expected, float))
        if abs is None and ((sizes > 0) & (sizes * (rel or 1e-6) < 1e-12)).any():
            pytest.fail(f"{expected} is too small for the default tolerance; give abs=0")
        return usual(expected, rel=rel, abs=abs)

    monkeypatch.setattr(pytest, "approx", approx)


@pytest.fixture(scope="session")
def samples():
    """Third-party traffic files, which cannot be shipped."""
    if "ATMRISK_SAMPLES" not in os.environ:
        pytest.skip("ATMRISK_SAMPLES is not set")
    return Path(os.environ["ATMRISK_SAMPLES"])


@pytest.fixture(scope="session")
def avoidance():
    """Third-party data on well clear and collision avoidance, which cannot be shipped."""
    if "ATMRISK_AVOIDANCE" not in os.environ:
        pytest.skip("ATMRISK_AVOIDANCE is not set")
    return Path(os.environ["ATMRISK_AVOIDANCE"])


class Ran(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} in JSON"))


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs the command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["atmrisk", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return Ran(ended.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def no_navigation_data(monkeypatch):
    monkeypatch.setattr(navigation_data, "folder", lambda: None)
