"""The plans that are in force after all messages about them."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from atmrisk.airspace.inputs.errors import some
from atmrisk.airspace.inputs.remarks import Fate, Omission, Remark, warning
from atmrisk.formats.readers.icao.messages import Message

_DAY = 1440
_AERODROME = re.compile(r"([A-Z0-9]{4})(?: ?(\d\d)([0-5]\d))?\b")
_RULES = re.compile(r"[IVYZ] ?[SNGMX]?")
_INDICATOR = re.compile(r"\b([A-Z]{3,4}|STAYINFO\d) ?/")
_SUPPLEMENT = re.compile(r"[EPRSJDANC]/")
"""Field 19 begins like this. It is for search and rescue, and changes no flight."""
_UPDATES = {"CNL": "cancelled", "DLA": "delayed", "DEP": "gave the take-off of", "CHG": "changed"}
_MOST_NAMED = 12


class Aerodrome(NamedTuple):
    code: str
    minutes: int | None
    """This is the time of day at the departure, and the filed flying time at the destination."""


@dataclass(frozen=True)
class Plan:
    message: Message = field(compare=False)
    """This is the last message that gave or changed the plan."""
    callsign: str
    aircraft: str
    departure: Aerodrome
    route: str
    destination: Aerodrome
    other: dict[str, str]
    """This has the text of each indicator in field 18."""
    day: datetime | None
    delay: int = field(default=0, compare=False)
    """It leaves so many minutes after the time that was filed."""
    has_left: bool = field(default=False, compare=False)
    is_repeated: bool = field(default=False, compare=False)
    """More than one message has filed it."""

    @property
    def start(self) -> int:
        """It leaves so many minutes after the midnight that begins its `day`."""
        return (self.departure.minutes or 0) + self.delay


def _aerodrome(text: str, needs_a_time: bool = True) -> Aerodrome:
    match = _AERODROME.match(text)
    if not match or (needs_a_time and not match[2]):
        raise ValueError(f"{text[:20]!r} is not an aerodrome and a time, like LSZH1230")
    return Aerodrome(match[1], 60 * int(match[2]) + int(match[3]) if match[2] else None)


def _other(fields: Sequence[str]) -> dict[str, str]:
    """Reads field 18. A hyphen within it, as in a registration, has split it."""
    end = next((n for n, each in enumerate(fields) if _SUPPLEMENT.match(each)), len(fields))
    parts = _INDICATOR.split(" ".join(fields[:end]))
    other: dict[str, list[str]] = defaultdict(list)
    for key, value in zip(parts[1::2], parts[2::2], strict=True):
        other[key] += value.split()
    return {key: " ".join(words) for key, words in other.items()}


def _day(other: dict[str, str]) -> datetime | None:
    if "DOF" not in other:
        return None
    date = other["DOF"].partition(" ")[0]
    try:
        return datetime.strptime(date if len(date) == 6 else "", "%y%m%d").replace(tzinfo=UTC)
    except ValueError:
        raise ValueError(f"DOF/{date[:20]} is not a date like DOF/240314") from None


def _callsign(text: str) -> str:
    return text.partition("/")[0].strip()


def _filed(message: Message) -> Plan:
    fields = message.fields
    if len(fields) > 2 and not _RULES.fullmatch(fields[1]) and _RULES.fullmatch(fields[2]):
        # The callsign is a registration that was written with its hyphen.
        fields = [f"{fields[0]}-{fields[1]}", *fields[2:]]
    if len(fields) < 7:
        raise ValueError(
            f"a flight plan has fields 7 to 18 between dashes, and this has only {len(fields)}"
        )
    other = _other(fields[7:])
    departure, destination = _aerodrome(fields[4]), _aerodrome(fields[6])
    callsign = _callsign(fields[0])
    return Plan(message, callsign, fields[2], departure, fields[5], destination, other, _day(other))


def _changed(plan: Plan, message: Message) -> Plan:
    """Applies the fields that a CHG amends, each of which begins with its number."""
    parts = re.split(r"-(\d\d?) ?/", "-".join(message.fields[2:]))
    if len(parts) < 3:
        raise ValueError("it amends no field; write one like -15/N0450F350 DCT 47N011E")
    for number, text in zip(map(int, parts[1::2]), parts[2::2], strict=True):
        if number == 7:
            plan = replace(plan, callsign=_callsign(text))
        elif number == 9:
            plan = replace(plan, aircraft=text)
        elif number == 13:
            amended = replace(plan, departure=_aerodrome(text), delay=0)
            # An amended DOF/ comes later, and replaces this day.
            days = timedelta(amended.start < plan.start - _DAY // 2)
            plan = replace(amended, day=plan.day and plan.day + days)
        elif number == 15:
            plan = replace(plan, route=text)
        elif number == 16:
            code, minutes = _aerodrome(text, needs_a_time=False)
            plan = replace(plan, destination=Aerodrome(code, minutes or plan.destination.minutes))
        elif number == 18:
            other = _other(text.split("-"))
            plan = replace(plan, other=other, day=_day(other) or plan.day)
        elif number not in (8, 10, 19):
            raise ValueError(f"a flight plan has no field {number}")
    return replace(plan, message=message)


def _moved(plan: Plan, message: Message) -> Plan:
    """Applies the time of day in a DLA or a DEP, on the day that puts it nearest to the plan's."""
    minutes = _aerodrome(message.fields[1]).minutes or 0
    # A delay is seldom negative, and so can be nearly a day long.
    earliest = -60 if message.kind == "DLA" else -_DAY // 2
    change = (minutes - plan.start - earliest) % _DAY + earliest
    has_left = message.kind == "DEP"
    return replace(plan, delay=plan.delay + change, message=message, has_left=has_left)


class Filing:
    """Takes messages in their order, and keeps the plans that are in force."""

    def __init__(self, messages: Sequence[Message]) -> None:
        self._plans: dict[str, dict[int, Plan]] = defaultdict(dict)
        """Each callsign has its plans, by the number of the message that filed them."""
        self._counts = Counter(message.kind for message in messages)
        self._notes: dict[str, list[str]] = defaultdict(list)
        self._doubts: dict[str, list[str]] = defaultdict(list)
        self.omissions: list[Omission] = []
        early = [each for number, each in enumerate(messages) if not self._takes(each, number)]
        for message in early:
            # A file need not be in order, but a cancellation before a plan is of an earlier one.
            if message.kind == "CNL" or not self._takes(message, 0):
                named = f"{message.kind} of {_callsign(message.fields[0])}"
                self._doubts["these messages are about no plan here, and were left out"].append(
                    named
                )

    @property
    def plans(self) -> list[Plan]:
        numbered = {number: plan for each in self._plans.values() for number, plan in each.items()}
        return [numbered[number] for number in sorted(numbered)]

    def remarks(self) -> Iterator[Remark]:
        kinds = ", ".join(f"{count:,} {kind}" for kind, count in self._counts.items())
        yield Remark(f"these messages were read: {kinds}")
        for remarks, make in ((self._notes, Remark), (self._doubts, warning)):
            for text, names in remarks.items():
                yield make(f"{text}: {some(dict.fromkeys(names), _MOST_NAMED)}")

    def _takes(self, message: Message, number: int) -> bool:
        """Applies a message, and says False if it is about a plan that is not in force."""
        try:
            if message.kind == "FPL":
                self._file(_filed(message), number)
            elif message.kind in _UPDATES:
                return self._update(message)
            else:
                named = f"{message.kind} of {_callsign(message.fields[0])}"
                self._doubts["messages of these kinds are not followed"].append(named)
        except ValueError as error:
            raise message.error(error) from None
        return True

    def _file(self, plan: Plan, number: int) -> None:
        same_name = self._plans[plan.callsign]
        for earlier, other in same_name.items():
            if other == plan:
                self._notes["these plans were sent again, and count once"].append(plan.callsign)
                same_name[earlier] = replace(other, is_repeated=True)
                return
            if (other.departure, other.day) == (plan.departure, plan.day):
                text = "these were filed again for the same departure, and the last plan holds"
                self._doubts[text].append(plan.callsign)
                number = earlier
                plan = replace(plan, is_repeated=True)
        same_name[number] = plan

    def _update(self, message: Message) -> bool:
        callsign = _callsign(message.fields[0])
        same_name = self._plans[callsign]
        found = [number for number, plan in same_name.items() if _is_about(message, plan)]
        if len(found) > 1:
            if message.kind in ("CNL", "CHG") or len({same_name[each].day for each in found}) > 1:
                raise ValueError(
                    f"{len(found)} plans of {callsign} fit this {message.kind}; "
                    "add the time or the DOF/ of the one that is meant"
                )
            found.sort(key=lambda each: abs(_moved(same_name[each], message).delay))
            text = f"a {message.kind} fits several plans of these, and went to the nearest in time"
            self._doubts[text].append(callsign)
        if not found:
            return False
        plan = same_name.pop(found[0])
        if message.kind == "CNL":
            self.omissions.append(Omission(callsign, Fate.DROPPED, "its plan was cancelled"))
            return True
        plan = _changed(plan, message) if message.kind == "CHG" else _moved(plan, message)
        self._plans[plan.callsign][found[0]] = plan
        self._notes[f"a {message.kind} {_UPDATES[message.kind]} these"].append(callsign)
        return True


def _is_about(message: Message, plan: Plan) -> bool:
    """Says whether the aerodromes, and any time and date that a message has, are the plan's."""
    if len(message.fields) < 3:
        raise ValueError(f"a {message.kind} has a callsign and two aerodromes between dashes")
    departure, destination = (_aerodrome(each, needs_a_time=False) for each in message.fields[1:3])
    if (departure.code, destination.code) != (plan.departure.code, plan.destination.code):
        return False
    names_the_time = message.kind in ("CNL", "CHG") and departure.minutes is not None
    if names_the_time and departure.minutes not in (plan.departure.minutes, plan.start % _DAY):
        return False
    is_amendment = len(message.fields) > 3 and message.fields[3][:1].isdigit()
    day = None if is_amendment else _day(_other(message.fields[3:4]))
    return not (day and plan.day) or day in (plan.day, plan.day + timedelta(plan.start // _DAY))
