"""The `reich` command."""

import json
from typing import Annotated

import typer

from atmrisk.cli import options as opt


def reich(
    uncertainty: Annotated[
        str, typer.Option(metavar="PRESET|FILE", help="The navigation error, with its tails.")
    ],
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
    tls: opt.Tls = 5e-9,
    as_json: opt.Json = False,
) -> None:
    """The Reich model alone: accidents per flight hour, and the spacing that meets a target."""
    given = {name: value for name, value in locals().items() if value is not None}
    import atmrisk
    from atmrisk.formats.loading import read_errors
    from atmrisk.report import wording

    del given["as_json"]
    result = atmrisk.reich(read_errors(given.pop("uncertainty")), **given)
    found = {str(name): value.item() for name, value in result.items()}
    if as_json:
        print(json.dumps(found | {"inputs": result.attrs}, allow_nan=False))
        return
    for axis in ("lateral", "vertical"):
        print(f"Probability of {axis} overlap: {wording.number(found[f'{axis}_overlap'], 3)}")
    print(f"Accidents per flight hour: {wording.number(found['accident_rate'], 3)}")
    print(f"Target level of safety {wording.target(tls)}: {found['verdict']}")
    unit = result["spacing"].attrs["units"]
    print(f"The {result.attrs['solve']} spacing that just meets it: {found['spacing']:.4g} {unit}")
    print(wording.UNMITIGATED)
