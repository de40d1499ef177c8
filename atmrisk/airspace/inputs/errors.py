"""The one error that bad input raises."""

import difflib
from collections.abc import Collection, Iterable


class InputError(ValueError):
    """Input that cannot be used. The message says where it is, what is wrong and how to fix it."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Returns the end of a message: the word that was probably meant, or else the choices."""
    known = {choice.lower(): choice for choice in choices}
    if close := difflib.get_close_matches(word.lower(), known, n=1):
        return f"did you mean {known[close[0]]!r}?"
    names = list(known.values())
    return "choose from " + ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")


def some(names: Collection[str], most: int) -> str:
    """Lists the first `most` names, and counts the rest."""
    text = ", ".join(list(names)[:most])
    if len(names) > most:
        text += f" and {len(names) - most:,} more"
    return text
