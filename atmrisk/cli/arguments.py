"""Lets `--target` and `--move` take several values in a row, which Typer cannot."""

from collections.abc import Sequence
from pathlib import Path


def spread_lists(arguments: Sequence[str]) -> list[str]:
    """Repeats the option before each further value. A file's name ends the list.

    >>> spread_lists(["--target", "1e-3", "1e-6,1e-9", "--json"])
    ['--target', '1e-3', '--target', '1e-6', '--target', '1e-9', '--json']
    """
    spread: list[str] = []
    option = None
    for argument in arguments:
        if argument in ("--target", "--move"):
            option = argument
            spread.append(option)
        elif option and (spread[-1] == option or _continues(option, argument)):
            for value in argument.split(",") if option == "--target" else [argument]:
                spread += [value] if spread[-1] == option else [option, value]
        else:
            option = None
            spread.append(argument)
    return spread


def _continues(option: str, argument: str) -> bool:
    if argument.startswith("-") or Path(argument[:200]).is_file():
        return False
    return option == "--move" or not argument.strip("0123456789.,eE+-")
