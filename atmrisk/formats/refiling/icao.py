"""Changes the times and the levels in ICAO's messages."""

import re
from collections.abc import Iterator, Mapping
from datetime import timedelta

from atmrisk.formats.files import Document
from atmrisk.formats.readers.icao.filed import SPEED_AND_LEVEL, Filed, at_other_levels
from atmrisk.formats.readers.icao.messages import bodies_in
from atmrisk.formats.readers.icao.plans import Plan
from atmrisk.formats.refiling.changes import Change
from atmrisk.formats.refiling.text import before_another, line_end_of

_DAY = 1440
_DATE = re.compile(r"\bDOF\s*/\s*(\d{6})")

Edit = tuple[int, int, str]
"""An edit has the two ends of a part of the text, and what replaces that."""


def refiled_messages(document: Document, changes: Mapping[str, Change]) -> bytes:
    """Returns the messages with the changes.

    A plan that one message files is changed in its place. One that several messages are about
    gets a CHG and a DLA after the last of them, as it would in service.
    """
    text = document.verbatim
    plain, bodies = bodies_in(text)
    edits: list[Edit] = []
    more: list[str] = []
    for change in changes.values():
        origin = change.before.origin
        if not isinstance(origin, Filed) or origin.plan.message.file != str(document.path):
            continue
        plan = origin.plan
        stands_alone = plan.message.kind == "FPL" and not plan.is_repeated
        has_its_day = plan.day or plan.start + change.delay < _DAY
        body = bodies[plan.message.number]
        if stands_alone and has_its_day and (found := list(_edits(plain, body, plan, change))):
            edits += found
        else:
            more += _messages(plan, change)
    parts = []
    done = 0
    for start, end, new in sorted(edits):
        parts += [text[done:start], new]
        done = end
    text = "".join([*parts, text[done:]])
    line_end = line_end_of(text)
    for message in more:
        text = before_another(text, line_end) + message + line_end
    return document.encoded(text)


def _edits(plain: str, body: range, plan: Plan, change: Change) -> Iterator[Edit]:
    """Yields the edits of fields 13, 15 and 18, or none if it cannot find them."""
    fields = re.compile(rf"-\s*{plan.departure.code}\s*(\d{{4}})[^-]*-([^-]*)-")
    match = fields.search(plain, body.start, body.stop)
    if match is None:
        return
    days, minutes = divmod(plan.start + change.delay, _DAY)
    if change.delay:
        yield *match.span(1), _time(minutes)
    if days and plan.day and (date := _DATE.search(plain, match.end(), body.stop)):
        yield *date.span(1), f"{plan.day + timedelta(days):%y%m%d}"
    if change.steps:
        for word in SPEED_AND_LEVEL.finditer(plain, *match.span(2)):
            yield *word.span(), at_other_levels(word[0], change.steps)


def _messages(plan: Plan, change: Change) -> Iterator[str]:
    day = f"DOF/{plan.day:%y%m%d}" if plan.day else "0"
    departure = f"{plan.callsign}-{plan.departure.code}"
    rest = f"{plan.destination.code}-{day}"
    if change.steps:
        route = at_other_levels(plan.route, change.steps)
        yield f"(CHG-{departure}{_time(plan.start)}-{rest}-15/{route})"
    if change.delay:
        yield f"(DLA-{departure}{_time(plan.start + change.delay)}-{rest})"


def _time(minutes: int) -> str:
    return f"{minutes % _DAY // 60:02}{minutes % 60:02}"
