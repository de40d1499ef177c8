"""Cuts a text into lines that keep their ends."""

import re

_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")


def lines_of(text: str) -> list[str]:
    return _LINE.findall(text)


def line_end_of(text: str) -> str:
    """Returns what ends the first line, or a plain newline."""
    match = re.search(r"\r\n|\r|\n", text)
    return match[0] if match else "\n"


def before_another(line: str, end: str) -> str:
    """Gives a line an end, if it was the last and had none."""
    return line if line.endswith(("\r", "\n")) else line + end
