"""Runs a user's logic between the same sensors and the same pilot as the built-in barriers have."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from atmrisk.airspace.barriers.mitigation import Logic
from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.simulation.avoidance.latents import SAME_MEETING
from atmrisk.simulation.avoidance.layout import CYCLE, MEETINGS
from atmrisk.simulation.avoidance.steering import HOVERS
from atmrisk.simulation.runtime.records import REAL, Table, record_type

_PILOT = ("fails", "lost", "delay")
_SENSORS = ("x", "y", "height", "range", "bearing")
DRAWS = record_type(**dict.fromkeys(_PILOT, (REAL, MEETINGS)), **dict.fromkeys(_SENSORS, REAL))
"""These Gaussians decide what one aircraft's logic sees, and when it is obeyed."""


class Observed(NamedTuple):
    """The states that a user's logic gets, in nmi, ft and minutes.

    Horizontal vectors are complex numbers, whose real part is ahead of the own aircraft and whose
    imaginary part is to its left.
    """

    time: Array
    """This field and the next five have one value for each sample."""
    speed: Array
    altitude: Array
    climb: Array
    last_turn_rate: Array
    """The logic asked for this rate and the next when it was last called."""
    last_climb: Array
    other_position: Array
    """This field and the next three are by sample and other aircraft, and `nan` for one unseen."""
    other_velocity: Array
    other_altitude: Array
    other_climb: Array
    turned: Array
    """The own aircraft heads so many degrees to the right of its track."""
    risen: Array
    """It is so many ft above its track."""
    memory: Array
    """The logic may write into this, and gets it back at its next call."""


class TrueStates(NamedTuple):
    """The true states of a batch at one cycle, by sample and aircraft."""

    time: Array
    position: Array
    velocity: Array
    altitude: Array
    climb: Array
    flies: Table
    turn: Array
    rise: Array
    altimeters: Array
    """Each aircraft's altimeter has this Gaussian, which its TCAS shares."""

    def take(self, rows: Table) -> "TrueStates":
        return TrueStates(*(each[rows] for each in self))


def flying_from(time: Array, tracks: Table, memories: Table, altimeters: Array) -> TrueStates:
    return TrueStates(
        time,
        tracks["position"] + memories["offset"],
        tracks["velocity"] * (1 + memories["haste"]) * np.exp(1j * memories["turn"]),
        tracks["altitude"] + memories["rise"],
        tracks["climb"] + memories["climb"],
        tracks["flies"],
        memories["turn"],
        memories["rise"],
        altimeters,
    )


class OwnLogic:
    """The logic of the aircraft `own` in a group."""

    def __init__(self, logic: Logic, own: int) -> None:
        self.logic = logic
        self.own = own
        # A sample carries this record from cycle to cycle. It starts as zeros.
        self.notes = record_type(
            asked=(REAL, 2),
            is_asking=REAL,
            alert_for=REAL,  # A rate that is asked for within so many minutes needs no new delay.
            due=REAL,
            other=REAL,
            last=REAL,
            meetings=REAL,
            memory=(REAL, (logic.memory,)),
        )

    def deciding(self, meetings: int) -> Array:
        """Says what each of the `DRAWS` decides, as `deciding_columns` does."""
        logic = self.logic
        kinds = np.zeros(1, DRAWS)
        kinds["fails"][:, :meetings] = 0 < logic.fails < 1
        kinds["lost"][:, :meetings] = 0 < logic.lost < 1
        kinds["delay"][:, :meetings] = logic.more_delay > 0
        across = logic.position_error
        sizes = across, across, logic.height_error, logic.range_error, logic.bearing_error
        for name, size in zip(_SENSORS, sizes, strict=True):
            kinds[name] = -1.0 * (size > 0)
        return kinds.view(float)

    def commands(self, flying: TrueStates, draws: Table, notes: Table) -> Array:
        """Renews the notes, and returns the turn rate and the vertical rate that each sample flies.

        A rate is not a number where the aircraft is left to return to its track.
        """
        distance = self._distances_in_range(flying)
        is_near = np.isfinite(distance).any(axis=1)
        was_asking = notes["is_asking"] > 0
        asked = np.where((was_asking & is_near)[:, None], notes["asked"], np.nan)
        is_called = np.round(flying.time / CYCLE) % round(self.logic.cycle / CYCLE) == 0
        rows = np.flatnonzero(is_near & is_called)
        if len(rows):
            in_range = np.isfinite(distance[rows])
            seen = self._seen(flying.take(rows), in_range, draws[rows], notes[rows])
            asked[rows] = self._ask(seen)
            notes["memory"][rows] = seen.memory
        is_asking = ~np.isnan(asked).all(axis=1)
        # A logic that idles with rates of 0 must not use up its delay while it does.
        has_a_rate = np.nan_to_num(asked).any(axis=1)
        rows = np.flatnonzero(is_asking & ~was_asking | has_a_rate & (notes["alert_for"] <= 0))
        notes["alert_for"] = np.where(has_a_rate, SAME_MEETING, notes["alert_for"] - CYCLE)
        if len(rows):
            nearest = distance[rows].argmin(axis=1)
            notes[rows] = self._alerted(notes[rows], flying.time[rows], nearest, draws[rows])
        notes["asked"] = asked
        notes["is_asking"] = is_asking
        notes["last"][is_asking] = flying.time[is_asking]
        is_due = flying.time >= notes["due"] - 1e-9
        return np.where(is_due[:, None], asked, np.nan)

    def _distances_in_range(self, flying: TrueStates) -> Array:
        """Returns the true distance of each other aircraft, or infinity if it is out of range."""
        own = [self.own]
        distance = abs(flying.position - flying.position[:, own])
        in_range = flying.flies & flying.flies[:, own] & (distance < self.logic.range)
        in_range &= abs(flying.altitude - flying.altitude[:, own]) < self.logic.vertical_range
        in_range[:, own] = False
        return np.where(in_range, distance, np.inf)

    def _seen(self, flying: TrueStates, in_range: Table, draws: Table, notes: Table) -> Observed:
        logic = self.logic
        own = self.own
        ahead = np.exp(-1j * np.angle(flying.velocity[:, [own]]))
        speed = abs(flying.velocity[:, own])
        apart = flying.position - flying.position[:, [own]]
        in_view = 2 * abs(np.angle(apart * ahead, deg=True)) <= logic.field_of_view
        is_seen = in_range & (in_view | (speed < HOVERS)[:, None])

        # The errors are constant, and so cannot be averaged away. Velocities are known.
        error = {name: draws[name][:, None] for name in _SENSORS}
        if logic.range_error or logic.bearing_error:
            distance = (abs(apart) + logic.range_error * error["range"]).clip(min=0)
            bearing = np.angle(apart) + math.radians(logic.bearing_error) * error["bearing"]
            apart = distance * np.exp(1j * bearing)
        apart = apart + logic.position_error * (error["x"] + 1j * error["y"])
        shown = flying.altitude
        if logic.altimetry:
            shown = shown + logic.altimetry / math.sqrt(2) * _laplace(flying.altimeters)
        told = shown + logic.height_error * error["height"]
        if logic.altitude_step:
            told = logic.altitude_step * np.round(told / logic.altitude_step)

        last = np.where(notes["is_asking"][:, None] > 0, notes["asked"], np.nan)
        theirs = apart * ahead, flying.velocity * ahead, told, flying.climb
        position, velocity, altitude, climb = (
            np.delete(np.where(is_seen, each, np.nan), own, axis=1) for each in theirs
        )
        return Observed(
            time=flying.time,
            speed=speed,
            altitude=shown[:, own],
            climb=flying.climb[:, own],
            last_turn_rate=last[:, 0],
            last_climb=last[:, 1],
            other_position=position,
            other_velocity=velocity,
            other_altitude=altitude,
            other_climb=climb,
            turned=-np.degrees(flying.turn[:, own]),
            risen=flying.rise[:, own],
            memory=notes["memory"],
        )

    def _ask(self, seen: Observed) -> Array:
        """Calls the user's function, and checks its answer."""
        asked = np.empty((len(seen.time), 2))
        commands = self.logic.function(seen)
        try:
            if not isinstance(commands, tuple):
                raise TypeError
            asked[:, 0], asked[:, 1] = commands
        except (TypeError, ValueError):
            raise InputError(
                "a logic must return a turn rate and a vertical rate, each as one number or one "
                f"for each of the {len(asked)} samples; not a number leaves an axis alone"
            ) from None
        if np.isinf(asked).any():
            raise InputError("a logic asked for an infinite rate")
        return asked

    def _alerted(self, notes: Table, time: Array, nearest: Table, draws: Table) -> Table:
        """Returns the notes of samples whose logic begins to command, with the time that is due."""
        logic = self.logic
        is_new = (notes["other"] != nearest) | (time - notes["last"] > SAME_MEETING)
        notes["meetings"] += is_new | (notes["meetings"] == 0)
        notes["other"] = nearest
        taken = np.arange(len(notes)), (notes["meetings"].astype(int) - 1) % MEETINGS
        fails, lost, delay = (_exponential(draws[name][taken]) for name in _PILOT)
        due = time + logic.delay + logic.more_delay * delay
        if logic.lost:
            due += logic.repeat * np.floor(lost / -math.log(logic.lost))
        notes["due"] = np.where(np.exp(-fails) <= logic.fails, np.inf, due)
        return notes


def _exponential(normal: Array) -> Array:
    """Turns standard Gaussians into exponential variables of mean 1, by a rising function."""
    return -special.log_ndtr(-normal)


def _laplace(normal: Array) -> Array:
    return np.sign(normal) * (_exponential(abs(normal)) - math.log(2))
