"""The errors of some aircraft as a linear process, whose matrices are read off the kernels."""

import math
from collections.abc import Sequence

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.simulation import sources
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.layout import STATE_MEMBER, STRETCH
from atmrisk.simulation.runtime.geometry import Volume
from atmrisk.simulation.runtime.jit import entry
from atmrisk.simulation.runtime.records import Paths, Table, bare_paths
from atmrisk.simulation.sampling.motion import aircraft_error, drifted, motion_at
from atmrisk.simulation.sampling.paths import knot_at, new_sample
from atmrisk.simulation.sampling.workspace import Workspace
from atmrisk.simulation.stepping import transition
from atmrisk.simulation.stepping.transition import HEAD_COLUMNS, MEMBER_COLUMNS, OUTSIDE, RUNG

_JUMP_TIME = STATE_MEMBER.fields["jump_time"][1] // 8  # type: ignore[index]
_NOWHERE = np.empty(0, STRETCH)


class Linear:
    """The errors of some members of a fleet, as a linear Markov process.

    A state is a particle's without its head: each member's errors, and then the shared modes.
    """

    def __init__(self, fleet: Fleet, workspace: Workspace, members: Sequence[int]) -> None:
        self.members = list(members)
        self._workspace = workspace
        starts = np.append(0, np.cumsum(sources.step_noise(fleet.craft[self.members])))
        self.size = len(members) * MEMBER_COLUMNS + 3 * workspace.modes
        self.noise = int(starts[-1])
        """A step takes so many Gaussians. The first step takes those of the shared modes too."""
        self.first = float(fleet.craft["start"].min())
        given = np.array(members), starts, False, _NOWHERE, np.zeros(1, RUNG)
        self._group = transition.Group(*given, self.first - 1, self.first)

    def columns_of(self, members: Sequence[int]) -> Table:
        """Returns the columns of a state that hold these members and the shared modes."""
        blocks = [
            self.members.index(one) * MEMBER_COLUMNS + np.arange(MEMBER_COLUMNS) for one in members
        ]
        return np.concatenate([*blocks, np.arange(len(self.members) * MEMBER_COLUMNS, self.size)])

    def matrices(self, start: float, end: float) -> tuple[Array, Array]:
        """Returns the two matrices of a step, for states and noise that are rows.

        The state at `end` is that at `start` times the first, plus the noise times the second.
        """
        count = self.noise
        if start == -math.inf:
            count += 3 * self._workspace.modes
        probes = np.eye(1 + self.size + count)[:, 1:]
        moved = self.step(probes[:, : self.size], (start, end), probes[:, self.size :])[0]
        moved = moved[1:] - moved[0]
        return moved[: self.size], moved[self.size :]

    def step(
        self,
        states: Array,
        times: tuple[float, float],
        noise: Array,
        stretches: Table = _NOWHERE,
        zone: Volume | None = None,
        seeds: Array | float = 0.0,
    ) -> tuple[Array, Table]:
        """Returns the states after a step, and whether a pair of the stretches enters the zone.

        `seeds` decide the bridges within the step.
        """
        given = np.zeros((len(states), self.noise + 3 * self._workspace.modes + 1))
        given[:, : noise.shape[1]] = noise
        given[:, -1] = seeds
        rungs = self._group.rungs if zone is None else np.array([tuple(zone)], RUNG)
        group = self._group._replace(stretches=stretches, rungs=rungs)
        ends = tuple(np.full(len(states), float(time)) for time in times)
        out = self._workspace.run(transition.step, group, self._rows(states), ends, given, None)
        return np.nan_to_num(out[:, HEAD_COLUMNS:], posinf=0.0), out[:, 0] == 0

    def motion(self, stretch: Table, time: float) -> tuple[Array, Array]:
        """Returns the constant and the matrix that turn a state into a pair's motion.

        For a stretch with the ground, the motion is the aircraft's error. The columns are the two
        parts of the position, the height, and then their rates.
        """
        probes = self._rows(np.eye(1 + self.size)[:, 1:])
        found = self._workspace.run(_motions, self._group, probes, stretch, float(time))
        return found[0], found[1:] - found[0]

    def _rows(self, states: Array) -> Array:
        """Turns states into those of particles that have entered no zone and never jump."""
        rows = np.zeros((len(states), HEAD_COLUMNS + self.size))
        rows[:, 0] = OUTSIDE
        rows[:, HEAD_COLUMNS:] = states
        rows[:, HEAD_COLUMNS + _JUMP_TIME + MEMBER_COLUMNS * np.arange(len(self.members))] = np.inf
        return rows


@entry
def _motions(
    arrays: Paths, group: transition.Group, states: Table, stretches: Table, time: float
) -> Table:
    """Returns the six columns of `Linear.motion` for each state, on the first stretch."""
    paths = bare_paths(arrays)
    out = np.empty((len(states), 6))
    stretch = stretches[0]
    for row in range(len(states)):
        new_sample(paths, 0, 0)
        transition.restore(paths, group, transition.unpack(group, states[row]), time)
        if paths.craft[stretch.b].is_ground:
            motion = aircraft_error(paths, stretch, time)
        else:
            a = paths.knots[knot_at(paths, stretch.a, stretch.leg_a, time)]
            b = paths.knots[knot_at(paths, stretch.b, stretch.leg_b, time)]
            motion = motion_at(paths, stretch, drifted(paths, stretch, time), a, b)
        out[row, 0] = motion.position.real
        out[row, 1] = motion.position.imag
        out[row, 2] = motion.height
        out[row, 3] = motion.velocity.real
        out[row, 4] = motion.velocity.imag
        out[row, 5] = motion.climb
    return out
