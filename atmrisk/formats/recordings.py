"""The tracks that `fit` and `backtest` take, which may be files, tables or scenarios."""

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
    """Returns all the tracks as one scenario.

    The runs in a table from `simulate` are cleaned apart, or they would pass for copies of one
    aircraft.
    """
    loaded = [each for each in data if isinstance(each, Scenario)]
    others = [each for each in data if not isinstance(each, Scenario)]
    table = others[0] if len(others) == 1 else None
    if isinstance(table, pd.DataFrame) and {"run", "lat"} <= set(table):
        runs = merge([load(run) for _, run in table.groupby("run")])
        return merge([*loaded, replace(runs, name="traffic", remarks=())])
    if loaded and not others:
        return merge(loaded)
    return merge([*loaded, load(*others)])
