"""Finds the messages in a text, and splits each into its fields."""

import bisect
import re
import unicodedata
from typing import NamedTuple

from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.inputs.remarks import Remark
from atmrisk.airspace.scenario import InputFile
from atmrisk.formats.files import Document

_KINDS = "FPL|CHG|DLA|CNL|DEP|ARR|CPL|EST|CDN|ACP|RQP|RQS|SPL|ALR|RCF|APL|ACH|AFP"
_REFERENCES = r"(?:[A-Z]{1,4}/[A-Z]{1,4}\d{3})*"
_START = re.compile(rf"\(\s*({_KINDS}){_REFERENCES}\s*-|^[ \t]*(FPL)[ \t]*-", re.MULTILINE)
_BRACKET = re.compile(r"[()]")
_TYPOGRAPHY = dict.fromkeys([*range(0x2010, 0x2016), 0x2212, 0xAD], "-") | {0x200B: None}
"""Word processors and PDFs turn a hyphen into one of these dashes."""


class Message(NamedTuple):
    kind: str
    fields: list[str]
    place: str
    """This names its file and its line."""
    number: int
    """So many messages come before it in its file."""

    @property
    def file(self) -> str:
        return self.place.rpartition(": line ")[0]

    def error(self, problem: object) -> InputError:
        return InputError(f"{self.place}: {problem}")


class Messages(NamedTuple):
    """The messages of one file. A plan may be changed by a message in another."""

    messages: list[Message]
    title: str
    sources: tuple[InputFile, ...] = ()
    remarks: tuple[Remark, ...] = ()


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY).upper()


def is_flight_plan(text: str) -> bool:
    return bool(_START.search(_plain(text[:100_000])))


def read_messages(document: Document) -> Messages:
    text = _plain(document.text)
    breaks = [match.start() for match in re.finditer("\n", text)]
    starts = list(_START.finditer(text))
    ends = [each.start() for each in starts[1:]] + [len(text)]
    messages: list[Message] = []
    for start, end in zip(starts, ends, strict=True):
        place = f"{document.path}: line {bisect.bisect_left(breaks, start.start()) + 1}"
        body = _up_to_the_bracket(text[start.end() : end])
        if start[2] or body is None:
            bracket = "opening" if start[2] else "closing"
            raise InputError(f"{place}: the message has no {bracket} bracket")
        fields = [" ".join(each.split()) for each in body.split("-")]
        messages.append(Message(start[1], fields, place, len(messages)))
    return Messages(messages, document.title)


def bodies_in(text: str) -> tuple[str, list[range]]:
    """Returns a text made plain letter for letter, and where each message's fields stand in it."""
    plain = "".join(_plain(letter)[:1] or " " for letter in text)
    starts = list(_START.finditer(plain))
    ends = [each.start() for each in starts[1:]] + [len(plain)]
    bodies = [
        _up_to_the_bracket(plain[start.end() : end])
        for start, end in zip(starts, ends, strict=True)
    ]
    spans = zip(starts, bodies, strict=True)
    return plain, [range(start.end(), start.end() + len(body or "")) for start, body in spans]


def _up_to_the_bracket(text: str) -> str | None:
    """Returns the text before the bracket that closes a message. A remark may have its own."""
    depth = 1
    for bracket in _BRACKET.finditer(text):
        depth += 1 if bracket[0] == "(" else -1
        if not depth:
            return text[: bracket.start()]
    return None
