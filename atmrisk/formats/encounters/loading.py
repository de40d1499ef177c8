"""Loads an encounter model or a table of encounters, whichever the content shows."""

import os
from dataclasses import replace
from importlib import resources

import pandas as pd

from atmrisk.airspace.data.encounter_models import EncounterList, EncounterModel
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.formats.encounters.lincoln import is_encounter_model, read_encounter_model
from atmrisk.formats.encounters.table import read_encounters, recognise
from atmrisk.formats.files import Document, read_document
from atmrisk.formats.tables.sheets import numbered, read_sheet

EXAMPLE = "example"
"""This name stands for the invented model that comes with atmrisk."""


def load_encounters(given: str | os.PathLike[str] | pd.DataFrame) -> EncounterModel | EncounterList:
    if isinstance(given, pd.DataFrame):
        try:
            return read_encounters(numbered(given), "encounters")
        except ValueError as error:
            raise InputError(f"the table: {error}") from None
    if model := load_model(given):
        return model
    document = read_document(given)
    try:
        found = read_encounters(read_sheet(document, recognise), document.title)
    except ValueError as error:
        problem = str(error).removeprefix(f"{document.path}: ")
        if problem.startswith("there is no column encounter"):
            problem = f"this is no encounter model, which has '# labels_initial', and {problem}"
        raise document.error(problem) from None
    return replace(found, source=document.source)


def load_model(given: str | os.PathLike[str]) -> EncounterModel | None:
    """Returns the encounter model in a file, or None if the file is of another kind."""
    if os.fspath(given) == EXAMPLE:
        with resources.as_file(resources.files(__package__) / "example.txt") as path:
            model = read_encounter_model(read_document(path))
        return replace(model, source=model.source._replace(name=EXAMPLE), is_invented=True)
    document = read_document(given)
    if not is_encounter_model(_text(document)):
        return None
    return read_encounter_model(document)


def _text(document: Document) -> str:
    """Returns the file's text, or no text for a binary file such as a workbook."""
    try:
        return document.text
    except InputError:
        return ""
