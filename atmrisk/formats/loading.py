"""`load`: any input that atmrisk reads, chosen by content, as one scenario."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from atmrisk.airspace.errors import InputError
from atmrisk.airspace.scenario import Scenario
from atmrisk.airspace.uncertainty import PRESETS, Uncertainty, find_preset
from atmrisk.formats.files import Document, read_document
from atmrisk.formats.merging import merge
from atmrisk.formats.scenario_file import read_scenario, read_uncertainty

if TYPE_CHECKING:
    import pandas as pd

_TOML_LINE = re.compile(r"""^\s*(\[\[?\s*[\w."' -]+\]\]?\s*(#.*)?$|[\w."-]+\s*=)""", re.MULTILINE)


def load(
    *inputs: "str | os.PathLike[str] | pd.DataFrame",
    uncertainty: str | os.PathLike[str] | Uncertainty | None = None,
    start: float | str | datetime | None = None,
    duration: float | str | None = None,
) -> Scenario:
    """Reads scenario files, traffic files, result files or DataFrames into one scenario.

    Args:
        inputs: Paths, or tables with the columns of the `traffic` package.
        uncertainty: A preset or a TOML file, in place of all errors that the inputs state.
        start: When the window starts: `"30 min"`, or a UTC time for recorded traffic.
        duration: Of the window, in minutes or with a unit.

    Raises:
        InputError: With the file, the place and the cause.
    """
    if not inputs:
        raise InputError("give a file or a table to load")
    scenario = _read_all(inputs, inside_scenario=False).with_window(start, duration)
    return scenario if uncertainty is None else scenario.with_uncertainty(read_errors(uncertainty))


def _read_all(inputs: Sequence[object], inside_scenario: bool) -> Scenario:
    from atmrisk.formats import recorded

    scenarios, reports = [], []
    for each in inputs:
        if not isinstance(each, str | os.PathLike):
            reports.append(recorded.from_frame(getattr(each, "data", each)))
            continue
        document = read_document(each)
        if document.content.startswith(b"\x89HDF"):
            scenarios.append(_from_result(document))
        elif not _is_toml(document):
            reports.append(recorded.from_document(document))
        elif inside_scenario:
            raise document.error("this is a scenario, not traffic; give both files to the command")
        else:
            scenarios.append(read_scenario(document, lambda paths: _read_all(paths, True)))
    # Recordings are joined before they are cut into flights, which may run on from file to file.
    return merge([*scenarios, *([recorded.to_scenario(reports)] if reports else [])])


def _is_toml(document: Document) -> bool:
    return document.path.suffix.lower() == ".toml" or bool(
        _TOML_LINE.search(document.text[:20_000])
    )


def _from_result(document: Document) -> Scenario:
    from atmrisk.airspace.record import from_record
    from atmrisk.formats.results import read_result

    return replace(from_record(read_result(document)), sources=(document.source,))


def read_errors(uncertainty: str | os.PathLike[str] | Uncertainty) -> Uncertainty:
    if isinstance(uncertainty, Uncertainty):
        return uncertainty
    name, path = os.fspath(uncertainty), Path(uncertainty)
    if name not in PRESETS and (path.is_file() or path.suffix.lower() == ".toml"):
        return read_uncertainty(read_document(path))
    return find_preset(name)
