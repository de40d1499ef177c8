"""Shows the particles to a user's score, as the positions and the velocities of their aircraft."""

from typing import NamedTuple

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.simulation.avoidance.layout import STATE
from atmrisk.simulation.avoidance.states import write_state
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.runtime.jit import entry
from atmrisk.simulation.runtime.records import INDEX, Paths, Table, bare_paths, record_type
from atmrisk.simulation.sampling.paths import new_sample
from atmrisk.simulation.stepping.scores import OwnScore
from atmrisk.simulation.stepping.transition import Group, restore, unpack
from atmrisk.simulation.stretches import View

# In the other order, Numba would take the members of other kernels for a subtype, and warn.
SIGHTED = record_type(first_template=INDEX, aircraft=INDEX)


class Flying(NamedTuple):
    """The states that a user's score gets. Its axes are east and north in nmi, and up in ft."""

    time: Array
    """This has the minutes of each sample."""
    position: Array
    """This and the velocity, which is per minute, are by sample, aircraft and axis."""
    velocity: Array


class Sight(NamedTuple):
    """What it takes to put the members of a process on one flat map."""

    members: Table
    templates: Table
    """These are the templates of each member's legs with the ground."""
    axes: View


def map_at(fleet: Fleet, a: int, b: int, time: float) -> tuple[View, complex]:
    """Returns the axes and the origin of a map that touches the globe between two aircraft."""
    x, y, _ = fleet.midway(np.array([[a, b]]), np.array([time]))
    east, north = (fleet.surface.frame(x, y, 0 * x + track)[0][0] for track in (90, 0))
    centre = fleet.surface.place(x, y)[0] * fleet.scenario.geodetic
    return (tuple(east), tuple(north)), complex(centre @ east, centre @ north)


@entry
def sighted(arrays: Paths, group: Group, sight: Sight, states: Table, time: Table) -> Table:
    """Returns each member's `STATE`, by particle."""
    paths = bare_paths(arrays)
    out = np.zeros((len(states), len(sight.members)), STATE)
    for row in range(len(states)):
        new_sample(paths, 0, 0)
        restore(paths, group, unpack(group, states[row]), time[row])
        for index in range(len(sight.members)):
            member = sight.members[index]
            write_state(paths, member, sight.templates, sight.axes, time[row], out[row, index])
    return out


def flying_of(states: Table, time: Array, origin: complex) -> Flying:
    position, velocity = states["position"] - origin, states["velocity"]
    return Flying(
        time.copy(),
        np.stack([position.real, position.imag, states["altitude"]], axis=-1),
        np.stack([velocity.real, velocity.imag, states["climb"]], axis=-1),
    )


def scores_of(score: OwnScore, flying: Flying) -> Array:
    """Calls a user's score, and checks that it gives one finite number for each sample."""
    returned = score.function(flying)
    count = len(flying.time)
    values = np.asarray(returned)
    if values.shape != (count,) or values.dtype.kind not in "fiub":
        found = f"the shape {values.shape}" if values.dtype.kind in "fiub" else f"{returned!r:.40}"
        raise InputError(
            f"the score {score} must return one real number for each of the {count} samples, and "
            f"returned {found}"
        )
    if not np.isfinite(values).all():
        row = int(np.argmin(np.isfinite(values)))
        raise InputError(
            f"the score {score} returned {values[row]} at minute {flying.time[row]:.6g}; it must "
            "be finite, also while the aircraft part and before they fly"
        )
    return values.astype(float)
