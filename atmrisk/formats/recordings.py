"""Tracks as `fit` and `backtest` take them: files, tables and scenarios, as one scenario."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import pandas as pd

from atmrisk.airspace.scenario import Scenario
from atmrisk.formats.loading import load
from atmrisk.formats.merging import merge

Data: TypeAlias = Scenario | pd.DataFrame | str | os.PathLike[str]


def recording_of(data: Sequence[Data]) -> Scenario:
    """The runs of `simulate` are cleaned apart, or they would pass for copies of one aircraft."""
    loaded = [each for each in data if isinstance(each, Scenario)]
    others = [each for each in data if not isinstance(each, Scenario)]
    if (
        len(others) == 1
        and isinstance(table := others[0], pd.DataFrame)
        and {"run", "lat"} <= set(table)
    ):
        runs = merge([load(own) for _, own in table.groupby("run")])
        return merge([*loaded, replace(runs, name="traffic", remarks=())])
    return merge([*loaded, load(*others)] if others or not loaded else loaded)
