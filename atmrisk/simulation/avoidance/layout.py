"""The records of closed-loop flight, in nmi, ft, minutes and radians."""

import math
from collections.abc import Sequence

import numpy as np

from atmrisk.airspace.barriers.mitigation import Avoid, Controller, Mitigation, Tcas
from atmrisk.simulation.avoidance.reach import detour_of
from atmrisk.simulation.runtime.records import FLAG, REAL, VECTOR, Table, record_type

CYCLE = 1 / 60
"""The logics run once in so many minutes, which is every second."""
G = 32.174 * 3600
"""This is the acceleration of gravity, in ft a minute squared."""

# A state describes an aircraft at one cycle, on a flat map.
STATE = record_type(position=VECTOR, velocity=VECTOR, altitude=REAL, climb=REAL, flies=FLAG)

MEETINGS = 3
"""So many encounters of an aircraft in a row have draws of their own. Later ones reuse them."""

# These Gaussians decide what a barrier of one aircraft does. The first two are worse if higher.
_DRAWS = record_type(fails=(REAL, MEETINGS), delay=(REAL, MEETINGS), sensors=(REAL, 3))
LATENTS = record_type(controller=_DRAWS, avoid=_DRAWS, tcas=_DRAWS)
LATENT_COLUMNS = LATENTS.itemsize // 8

_STEERING = [
    *("horizontal", "vertical", "look_ahead", "cycle", "range", "field_of_view"),
    *("position_error", "height_error", "fails", "repeat", "delay", "more_delay"),
    *("turn", "turn_rate", "level", "vertical_rate"),
]
STEERING = record_type(
    is_there=FLAG, turns=FLAG, is_shared=FLAG, ground=REAL, **dict.fromkeys(_STEERING, REAL)
)
TCAS = record_type(
    is_there=FLAG, most_altimetry=REAL, ground=REAL, **dict.fromkeys(Tcas.model_fields, REAL)
)
EQUIPMENT = record_type(
    controller=STEERING, avoid=STEERING, tcas=TCAS, most_offset=REAL, most_rise=REAL
)

# These say with whom a barrier dealt last, until when, and how many encounters it has had.
_MEETING = {"other": REAL, "last": REAL, "meetings": REAL}

# An order is a manoeuvre that a controller or detect-and-avoid asks for. A side of 0 means none.
ORDER = record_type(side=REAL, due=REAL, clear_since=REAL, **_MEETING)

# A resolution advisory asks for a climb, times its sense, of at least `rate`.
ADVISORY = record_type(
    sense=REAL,
    rate=REAL,
    due=REAL,
    followed_sense=REAL,
    followed_rate=REAL,
    acceleration=REAL,
    followed_acceleration=REAL,
    was_reversed=REAL,
    **_MEETING,
)

# A command says what to do in this cycle. On an axis that is not a number, the aircraft returns.
COMMAND = record_type(turn=REAL, turn_rate=REAL, climb=REAL, acceleration=REAL)

# An aircraft carries its memory from cycle to cycle. It holds only numbers, as a particle must.
MEMORY = record_type(
    offset=VECTOR,
    turn=REAL,  # It heads so far to the left of its open-loop track.
    haste=REAL,  # It flies faster by this share, to make up ground.
    rise=REAL,
    climb=REAL,  # It climbs so much faster than its open-loop track.
    controller=ORDER,
    avoid=ORDER,
    advisory=ADVISORY,
    asked_turn_rate=REAL,  # A user's logic has asked for this and the next, in the user's units.
    asked_climb=REAL,
)

# A move says how far an aircraft is from its open-loop track at a cycle, and which barriers alert.
MOVE = record_type(offset=VECTOR, rise=REAL, velocity=VECTOR, climb=REAL, alerts=np.uint8)


def blank_memories(rows: int, aircraft: int) -> Table:
    memories = np.zeros((rows, aircraft), MEMORY)
    memories["asked_turn_rate"] = memories["asked_climb"] = math.nan
    return memories


def equipment_of(mitigations: Sequence[Mitigation]) -> Table:
    """Returns a row of `EQUIPMENT` for each aircraft's mitigation."""
    rows = np.zeros(len(mitigations), EQUIPMENT)
    for row, each in zip(rows, mitigations, strict=True):
        row["most_offset"], row["most_rise"] = detour_of(each)
        for name, steering in (("controller", each.controller), ("avoid", each.avoid)):
            if steering:
                _write_steering(row[name], steering)
        row["tcas"]["altimetry"] = math.nan
        if each.tcas:
            row["tcas"]["is_there"] = True
            for key, value in each.tcas:
                row["tcas"][key] = math.nan if value is None else value
            row["tcas"]["bearing_error"] = math.radians(each.tcas.bearing_error)
    return rows


def _write_steering(row: np.void, steering: Controller | Avoid) -> None:
    row["range"] = math.inf
    row["field_of_view"] = 360
    for key, value in steering:
        if key in _STEERING:
            row[key] = value
    row["is_there"] = True
    row["turns"] = steering.manoeuvre == "horizontal"
    row["is_shared"] = isinstance(steering, Controller)
    row["fails"] = steering.fails
    for key, factor in (("turn", 1), ("turn_rate", 60), ("field_of_view", 1)):
        row[key] = math.radians(factor * row[key])


def deciding_columns(equipment: Table, meetings: np.ndarray) -> np.ndarray:
    """Says what each Gaussian of these aircraft decides, with a row for each aircraft.

    A Gaussian gets 1 if it is worse when higher, -1 if it can be worse on either side, and 0 if it
    decides nothing. `meetings` counts the encounters by aircraft and barrier.
    """
    kinds = np.zeros(len(equipment), LATENTS)
    for name, counts in zip(("controller", "avoid", "tcas"), meetings.T, strict=True):
        barrier = equipment[name]
        kind = kinds[name]
        used = barrier["is_there"][:, None] & (np.arange(MEETINGS) < counts[:, None])
        chance = barrier["responds" if name == "tcas" else "fails"]
        kind["fails"] = used & ((chance > 0) & (chance < 1))[:, None]
        kind["delay"] = used & (barrier["more_delay"] > 0)[:, None]
        if name == "tcas":
            altimetry = barrier["is_there"].any() & (barrier["altimetry"] != 0)
            sizes = barrier["range_error"], barrier["bearing_error"], altimetry
        else:
            sizes = barrier["position_error"], barrier["position_error"], barrier["height_error"]
        kind["sensors"] = -1.0 * (np.column_stack(sizes) > 0)
    return kinds.view(float)
