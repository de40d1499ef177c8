"""The `reich` command."""

import json
import math
from collections.abc import Iterator
from typing import Annotated, Any

import typer

from atmrisk.cli import options as opt
from atmrisk.cli.console import printing

_RATES = {
    "accident_rate": "Accidents per flight hour",
    "technical_rate": "  from height-keeping error",
    "wrong_level_rate": "  from time at a wrong level",
}


def reich(
    uncertainty: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PRESET|FILE", help="The navigation error, with its tails. Repeatable."
        ),
    ] = None,
    lateral: Annotated[str | None, typer.Option(help="Spacing of the routes, nmi.")] = None,
    vertical: Annotated[str | None, typer.Option(help="Spacing of the levels, ft.")] = None,
    same: Annotated[float | None, typer.Option(help="Same-direction occupancy.")] = None,
    opposite: Annotated[float | None, typer.Option(help="Opposite-direction occupancy.")] = None,
    proximity: Annotated[str | None, typer.Option(help="Of the occupancies; 120 nmi.")] = None,
    length: Annotated[str | None, typer.Option(help="Of an aircraft; 0.033 nmi.")] = None,
    span: Annotated[str | None, typer.Option(help="Of an aircraft; 0.031 nmi.")] = None,
    height: Annotated[str | None, typer.Option(help="Of an aircraft; 55 ft.")] = None,
    speed: Annotated[str | None, typer.Option(help="Ground speed; 480 kt.")] = None,
    along_speed: Annotated[str | None, typer.Option(help="Mean relative; 13 kt.")] = None,
    cross_speed: Annotated[str | None, typer.Option(help="Mean relative; 20 kt.")] = None,
    vertical_speed: Annotated[str | None, typer.Option(help="Mean relative; 1.5 kt.")] = None,
    overlap: Annotated[float | None, typer.Option(help="On the other axis, if known.")] = None,
    solve: Annotated[str | None, typer.Option(help="lateral or vertical.")] = None,
    tls: Annotated[
        float | None,
        typer.Option(help="Accidents per flight hour; 5e-9, or 2.5e-9 for height-keeping alone."),
    ] = None,
    as_json: opt.Json = False,
    passing_frequency: Annotated[
        float | None, typer.Option(help="Opposite-direction passings per aircraft flight hour.")
    ] = None,
    lateral_overlap: Annotated[float | None, typer.Option(help="Py, if it is known.")] = None,
    vertical_overlap: Annotated[float | None, typer.Option(help="Pz, if it is known.")] = None,
    wrong_level: Annotated[str | None, typer.Option(help="Time at a wrong level, min.")] = None,
    flight_hours: Annotated[float | None, typer.Option(help="In which that was seen.")] = None,
    level_overlap: Annotated[float | None, typer.Option(help="Pz(0), if it is known.")] = None,
) -> None:
    """The Reich model alone: accidents per flight hour, and the spacing that meets a target."""
    given = {name: value for name, value in locals().items() if value is not None}
    import atmrisk
    from atmrisk.formats.loading import read_errors

    given.pop("as_json", None)
    stated = given.pop("uncertainty", None)
    result = atmrisk.reich(read_errors(stated) if stated else None, **given)
    found = {str(name): value.item() for name, value in result.items()}
    if math.isnan(found["spacing"]):
        found["spacing"] = None
    with printing():
        if as_json:
            print(json.dumps(found | {"inputs": result.attrs}, allow_nan=False))
        else:
            print(*_lines(found, result.attrs, result["spacing"].attrs["units"]), sep="\n")


def _lines(found: dict[str, Any], inputs: dict[str, Any], unit: str) -> Iterator[str]:
    from atmrisk.report import wording

    target = f"Target level of safety {wording.target(inputs['tls'])}"
    if "technical_tls" in inputs:
        target += f", and {wording.target(inputs['technical_tls'])} for height-keeping error alone"
    elif inputs["solve"] == "vertical" or inputs["vertical"]:
        target += ", for height-keeping error alone"
    if found["reason"]:
        yield f"{target}."
    else:
        for axis in ("lateral", "vertical"):
            yield f"Probability of {axis} overlap: {wording.number(found[f'{axis}_overlap'], 3)}"
        for name, words in _RATES.items():
            if name in found:
                yield f"{words}: {wording.number(found[name], 3)}"
        yield f"{target}: {found['verdict']}"
    if found["spacing"] is not None:
        yield f"The {inputs['solve']} spacing that just meets it: {found['spacing']:.4g} {unit}"
    yield "The formula is exact for these inputs, and allows for no error in them."
    yield wording.UNMITIGATED
