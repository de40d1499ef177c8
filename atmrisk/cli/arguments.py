"""Does what Typer cannot: takes several values in a row, and refuses a repeated option."""

import itertools
from collections.abc import Sequence
from pathlib import Path

from atmrisk.airspace.inputs.errors import InputError

_SINGLE = (
    "--pair",
    "--aircraft",
    "--limit",
    "--rate-limit",
    "--fixes",
    "--vary",
    "--by",
    "--within",
    "--exempt",
    "--plans",
    "--own",
    "--density",
    "--observed",
    "--qnh",
    "--ground-elevation",
    "--speed",
    "--altitude",
    "--grid",
    "--geoid-height",
    "--take-off",
)
_SINGLE_IN_RESOLVE = "--target", "--rate", "--delay", "--levels", "--level-cost"
_LONGEST_FILE_NAME = 200
"""An argument is cut to this length before it is tried as a file, since a longer name can raise."""


def refuse_repeats(arguments: Sequence[str]) -> None:
    """Refuses a repeat of an option whose last value alone would count.

    A user may expect such options to add up, as `--zone` does.
    """
    names = [argument.split("=")[0] for argument in arguments]
    is_compare = names[:1] == ["compare"]
    single: Sequence[str] = _SINGLE if is_compare else (*_SINGLE, "--method")
    if names[:1] == ["resolve"]:
        single = (*single, *_SINGLE_IN_RESOLVE)
        names = [argument.split("=")[0] for argument in spread_lists(arguments)]
    for option in single:
        if names.count(option) > 1:
            raise InputError(f"{option} can be given only once; run the command once for each")


def spread_lists(arguments: Sequence[str]) -> list[str]:
    """Repeats an option before each of its further values. A file's name ends the list.

    >>> spread_lists(["--target", "1e-3", "1e-6,1e-9", "--json"])
    ['--target', '1e-3', '--target', '1e-6', '--target', '1e-9', '--json']
    """
    spread: list[str] = []
    following = dict(itertools.pairwise([*arguments, "-"]))
    if "--target" in arguments and not _continues("--rate", following.get("--rate", "0")):
        # A `--rate` without a value says that the targets are rates.
        arguments = [
            "--rate" if each == "--target" else each for each in arguments if each != "--rate"
        ]
    option = None
    for argument in arguments:
        if argument in ("--target", "--rate", "--move", "--share", "--per"):
            option = argument
            spread.append(option)
        elif option and (spread[-1] == option or _continues(option, argument)):
            values = [argument] if option == "--move" else argument.split(",")
            for value in values:
                if spread[-1] != option:
                    spread.append(option)
                spread.append(value)
        else:
            option = None
            spread.append(argument)
    return spread


def _continues(option: str, argument: str) -> bool:
    """Says whether an argument is a further value of the option before it."""
    if argument.startswith("-") or Path(argument[:_LONGEST_FILE_NAME]).is_file():
        return False
    if option == "--per":
        return set(argument.split(",")) <= {"flight", "time"}
    return option == "--move" or not argument.strip("0123456789.,eE+-")
