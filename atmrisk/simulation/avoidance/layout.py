"""The records of closed-loop flight, in nmi, ft, minutes and radians."""

import math
from collections.abc import Sequence

import numpy as np

from atmrisk.airspace.barriers.mitigation import Avoid, Controller, Mitigation, Tcas
from atmrisk.simulation.avoidance.reach import detour_of
from atmrisk.simulation.runtime.records import FLAG, REAL, VECTOR, Table, record_type

CYCLE = 1 / 60
G = 32.174 * 3600
"""In ft a minute squared."""

# An aircraft at one cycle, on a flat map.
STATE = record_type(position=VECTOR, velocity=VECTOR, altitude=REAL, climb=REAL, flies=FLAG)

MEETINGS = 3
"""So many encounters of an aircraft in a row have draws of their own. Later ones reuse them."""

# The Gaussians that decide what a barrier of one aircraft does. The first two are worse if higher.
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

# With whom an aircraft dealt last, until when, and how many encounters it has had.
_MEETING = {"other": REAL, "last": REAL, "meetings": REAL}

# A manoeuvre that a controller or detect-and-avoid has asked for. A side of 0 is none.
ORDER = record_type(side=REAL, due=REAL, clear_since=REAL, **_MEETING)

# A resolution advisory. It asks for a climb, times its sense, of at least `rate`.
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

# What an aircraft is to do in this cycle. Not a number leaves an axis to return to its track.
COMMAND = record_type(turn=REAL, turn_rate=REAL, climb=REAL, acceleration=REAL)

# What an aircraft carries from one cycle to the next. It holds only numbers, as a particle must.
MEMORY = record_type(
    offset=VECTOR,
    turn=REAL,  # To the left of the open-loop track.
    haste=REAL,  # The share by which it flies faster, to make up ground.
    rise=REAL,
    climb=REAL,  # Beyond that of the open-loop track.
    controller=ORDER,
    avoid=ORDER,
    advisory=ADVISORY,
    asked_turn_rate=REAL,  # By a user's logic, in the user's units.
    asked_climb=REAL,
)

# How far an aircraft is from its open-loop track at one cycle, and which barriers then alert.
MOVE = record_type(offset=VECTOR, rise=REAL, velocity=VECTOR, climb=REAL, alerts=np.uint8)


def blank_memories(rows: int, aircraft: int) -> Table:
    memories = np.zeros((rows, aircraft), MEMORY)
    memories["asked_turn_rate"] = memories["asked_climb"] = math.nan
    return memories


def equipment_of(mitigations: Sequence[Mitigation]) -> Table:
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
    """For each Gaussian of these aircraft: 1 if it is worse when higher, -1 if it can be worse
    either way, and 0 if it decides nothing. `meetings` is by aircraft and barrier.
    """
    kinds = np.zeros(len(equipment), LATENTS)
    for name, counts in zip(("controller", "avoid", "tcas"), meetings.T, strict=True):
        own = equipment[name]
        kind = kinds[name]
        used = own["is_there"][:, None] & (np.arange(MEETINGS) < counts[:, None])
        chance = own["responds" if name == "tcas" else "fails"]
        kind["fails"] = used & ((chance > 0) & (chance < 1))[:, None]
        kind["delay"] = used & (own["more_delay"] > 0)[:, None]
        if name == "tcas":
            altimetry = own["is_there"].any() & (own["altimetry"] != 0)
            sizes = own["range_error"], own["bearing_error"], altimetry
        else:
            sizes = own["position_error"], own["position_error"], own["height_error"]
        kind["sensors"] = -1.0 * (np.column_stack(sizes) > 0)
    return kinds.view(float)
