"""What Typer cannot do: several values in a row, and an option that must not repeat."""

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
)


def refuse_repeats(arguments: Sequence[str]) -> None:
    """Of options that one may take to add up, as `--zone` does, where only the last would count."""
    names = [argument.split("=")[0] for argument in arguments]
    for option in _SINGLE if "compare" in names[:1] else (*_SINGLE, "--method"):
        if names.count(option) > 1:
            raise InputError(f"{option} can be given only once; run the command once for each")


def spread_lists(arguments: Sequence[str]) -> list[str]:
    """Repeats the option before each further value. A file's name ends the list.

    >>> spread_lists(["--target", "1e-3", "1e-6,1e-9", "--json"])
    ['--target', '1e-3', '--target', '1e-6', '--target', '1e-9', '--json']
    """
    spread: list[str] = []
    following = dict(itertools.pairwise([*arguments, "-"]))
    if "--target" in arguments and not _continues("--rate", following.get("--rate", "0")):
        # Without a value of its own, it says that the targets are rates.
        arguments = [
            {"--target": "--rate"}.get(each, each) for each in arguments if each != "--rate"
        ]
    option = None
    for argument in arguments:
        if argument in ("--target", "--rate", "--move", "--share"):
            option = argument
            spread.append(option)
        elif option and (spread[-1] == option or _continues(option, argument)):
            for value in argument.split(",") if option != "--move" else [argument]:
                spread += [value] if spread[-1] == option else [option, value]
        else:
            option = None
            spread.append(argument)
    return spread


def _continues(option: str, argument: str) -> bool:
    if argument.startswith("-") or Path(argument[:200]).is_file():
        return False
    return option == "--move" or not argument.strip("0123456789.,eE+-")
