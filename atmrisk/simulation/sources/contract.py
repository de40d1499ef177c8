"""What an error source must state. `docs/contributing.md` walks through adding one.

A source is Gaussian, or Gaussian given a few variables that are drawn once for a flight. Its
kernels get the aircraft's row as `craft`, and work in the aircraft's own frame. They are called
only for aircraft that have the source, and must name their parameters as they stand here.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from atmrisk.airspace.error_models.uncertainty import Uncertainty
from atmrisk.airspace.geometry.course import Course
from atmrisk.airspace.geometry.surface import Array
from atmrisk.simulation.runtime.combining import Kernel
from atmrisk.simulation.runtime.covariance import Covariance
from atmrisk.simulation.runtime.records import Record, Table, Tables

Axes = tuple[float, float, float]
"""These are three values: along track, across it and vertically."""
HeavyVariances = tuple[float, float, float, float]
"""These are the factors on the variances of the four `HeavyAxes`."""


class Change(NamedTuple):
    """The covariance of an error's change from the centre of a cell to its edge, in two parts."""

    free: Covariance
    """This part is independent of the error at the centre."""
    tied: Covariance
    """This part goes with the error at the centre, and so is as many deviations out."""


class HeavyAxes(NamedTuple):
    """The part of the covariance, within a cell, whose size is exponentially distributed."""

    along: Covariance
    cross: Covariance
    speed: Covariance
    vertical: float


class Widths(NamedTuple):
    """Upper limits on a source's error in any direction, for each of some aircraft."""

    horizontal_variance: Array | float = 0.0
    vertical_variance: Array | float = 0.0
    horizontal_heavy: Array | float = 0.0
    """This is the standard deviation of the part that has a Laplace law."""
    vertical_heavy: Array | float = 0.0


class Schedule(NamedTuple):
    """What a source needs in order to choose the times at which particles are selected."""

    opens: float
    """This is the first time at which a hit is likely."""
    closes: float
    reveal_start: float
    """Errors that are constant in time are drawn bit by bit, in the minute after this."""
    shares: Array
    """These are even steps from 0 to 1. A rarer event has more of them."""


@dataclass(frozen=True, kw_only=True)
class Variance:
    """The Gaussian law of one aircraft's error: its position plus a look-ahead at its velocity."""

    covariance: Kernel
    """`(craft, legs, leg, cell) -> Covariance`. It is at least the error's covariance anywhere in
    the cell, and exact for a point. The tail bounds rest on it."""
    change: Kernel
    """`(craft, leg, cell) -> Change`. It sets the size of cells, and so only the cost."""
    condition: Kernel
    """`(craft, legs, flight, knot, look, pull, lift)`. Moves all that has been drawn by its
    covariance with the error at the knot, times a horizontal pull and a vertical lift."""
    remaining: Kernel
    """`(craft, legs, leg, knot, cell, hidden) -> Covariance`. It holds at the end of the cell,
    given the knot and all but the share `hidden` of constant errors. It only guides particles."""


@dataclass(frozen=True, kw_only=True)
class Bridge:
    """The kernels of a Markov error, which is drawn at knots in any order."""

    fill: Kernel
    """`(craft, legs, scratch, before, knot, after)`. Draws a knot, given its neighbours."""
    error: Kernel
    """`(knot) -> Motion`. It is called for every aircraft, and gives zeros for a blank knot."""
    straying: Kernel
    """`(craft, leg, early, late, look) -> Straying`. The search for hits rests on it."""
    forecast: Kernel
    """`(craft, knot, time, look) -> Motion`. Gives the mean at a later time, to guide particles."""


@dataclass(frozen=True, kw_only=True)
class Drift:
    """The kernels of an error that is drawn once for a flight, and is linear in time on a leg."""

    offset: Kernel
    """`(craft, flight, leg, time) -> Motion`."""
    reveal: Kernel
    """`(craft, flight, scratch, fresh)`. Adds the share `fresh**2` of the error's variance."""


@dataclass(frozen=True, kw_only=True)
class SizeMixture:
    """The law of sizes that each flight draws once. A regime is one part of their mixture."""

    regimes: Callable[[Table], Iterator[tuple[float, Table]]]
    """Takes a pair's rows, and yields the log chance and the rows of each regime."""
    assume_overall: Callable[[Table], None]
    """Gives rows the sizes that have the variance of the whole mixture, for figures."""
    enter: Kernel
    """`(craft, law)`. Gives an aircraft the law of its row in a regime."""
    resume: Kernel
    """`(craft, flight)`. Sets the sizes that a particle has drawn."""
    heavy_axes: Kernel | None = None
    """`(craft, legs, leg, cell) -> HeavyAxes`. It and the next are for variances that are
    exponential within a regime."""
    assume_variances: Kernel | None = None
    """`(craft, variances)`. Multiplies the nominal variance of each heavy axis by its factor."""


@dataclass(frozen=True, kw_only=True)
class Jump:
    """A change of the plan at the random time `flight.jump_time`, at the rate `craft.jump_rate`."""

    expected: Callable[[Table], Array]
    """Takes rows. Gives minus the log of the chance that each flight has no jump."""
    detour: Callable[[Table, Array, float], tuple[Array, Array]]
    """Takes rows, their top speeds and a look-ahead. Gives the farthest that a jump can take each
    from its plan, horizontally and vertically."""
    next_change: Kernel
    """`(craft, flight, time) -> float`. Gives the time at which the offset's velocity next
    changes."""
    offset: Kernel
    """`(craft, flight, time, origin) -> Motion`. Extends the offset's line at `time` to
    `origin`."""


@dataclass(frozen=True, kw_only=True)
class Shared:
    """A smooth error that aircraft share. Its kernels describe a pair, not one aircraft."""

    check: Callable[[Sequence[Uncertainty], str], None]
    """Refuses errors that flights cannot share. The text names the scenario."""
    longest_legs: Callable[[Course, tuple[float, float], Uncertainty], Array]
    """Takes a flight and the window. Gives the minutes into which each leg must be cut."""
    loads: Callable[[Tables, Table, Table], Array]
    """Takes the tables, the numbers of some legs, and the aircraft of each. Gives `Paths.loads`, by
    leg, mode and term."""
    movable_loads: Callable[[Tables, Table, Table], tuple[Array, Table]]
    """Takes the same, for aircraft of which some are shifted in time. Gives `Paths.loads` and
    `Paths.nodes`."""
    move: Kernel
    """`(paths, aircraft, shift)`. Renews the loads of a flight that is so many minutes late."""
    describe: Kernel
    """`(tables, stretch)`. Fills its fields cheaply, with variances that may be too large."""
    refine: Kernel
    """`(paths, stretch)`. Makes the variances that `describe` has written exact."""
    along: Kernel
    """`(paths, leg, mode) -> float`. Gives the speed that a mode adds on a leg, for an aircraft
    that keeps its route. It is to be multiplied by the mode's part along the leg."""
    write_legs: Callable[[Table, Uncertainty], None]
    """Fills its fields of the legs of every aircraft that shares it, whatever the guidance."""
    variance: Kernel
    """`(stretch, cell) -> float`, on each horizontal axis. It is exact for a point. For a cell it
    is the square of the deviation at mid-time plus that of the change from there."""
    change: Kernel
    """`(stretch, cell) -> float`. Gives the variance of the tied change on each horizontal axis."""
    offset: Kernel
    """`(paths, stretch, time) -> Motion`. Gives the relative error's tangent at `time`, extended to
    the stretch's origin. The next two kernels then describe this stretch and this tangent."""
    bend: Kernel
    """`(scratch, time) -> Motion`. Gives how far the error is from that tangent."""
    slack: Kernel
    """`(scratch, early, late, look) -> float`. Gives the most by which the error leaves its
    chord."""
    condition: Kernel
    """`(paths, stretch, time, look, pull)`. Moves the modes as `Variance.condition` moves a
    knot."""


@dataclass(frozen=True, kw_only=True)
class Retiming:
    """An error that makes an aircraft early or late on its path. See `simulation.retiming`."""

    begin: Kernel
    """`(craft, flight, scratch)`. Draws all that decides the flight's times."""
    reveal: Kernel
    """`(craft, flight, scratch, fresh)`. Adds the share `fresh**2` of the error's variance."""
    reaches: Callable[[Table, float], tuple[Array, Array]]
    """Takes rows and a count of deviations. Gives the shifts and the errors of speed that are as
    rare. Screening rests on it."""
    flat_deviation: Callable[[Table], Array]
    """Gives the deviation of the part of a shift that has no tail. It only guides particles."""
    along_variance: Callable[[Record, Table, Array], Array]
    """Takes a row, and times with their legs. Figures show the lead in nmi as an error."""


@dataclass(frozen=True, kw_only=True)
class Step:
    """What the methods that move particles need."""

    times: Callable[[Table, Schedule], list[Array]] = lambda craft, schedule: []
    """Takes the rows that have the source, and gives the times at which to select particles."""
    noise: Callable[[Table], Table | int] = lambda craft: 0
    """Takes the same rows, and gives how many Gaussians each takes in a step."""
    start: Kernel | None = None
    """`(craft, legs, flight, scratch) -> float`. Draws what no selection could bring about from a
    wider law than its own, and gives the log weight. It is called for every aircraft."""
    start_noise: int = 0
    """`start` takes so many Gaussians."""


@dataclass(frozen=True, kw_only=True)
class Source:
    """An error source. It has those of the optional parts that its kind of error needs."""

    name: str
    fields: Mapping[str, Mapping[str, Any]]
    """The source adds these to the records `craft`, `leg`, `stretch`, `knot`, `flight` and
    `scratch`."""
    write: Callable[[Record, Uncertainty], bool]
    """Fills its fields of an aircraft's row, and says whether the aircraft has this error."""
    write_legs: Callable[[Table, Uncertainty], None] = field(default=lambda legs, errors: None)
    sizes: Mapping[str, float]
    """A sensitivity study scales these keys of the model, each up to the value that is given."""
    screening: Callable[[Table, Array, float], Widths]
    """Takes rows, the minutes that they have flown, and a look-ahead. Screening rests on it."""
    moves_velocity: bool
    """It is true if a look-ahead sees more of this error than its present position."""
    step: Step
    begin: Kernel | None = None
    """`(craft, legs, flight, scratch)`. Draws what holds for a whole flight."""
    follow: Kernel | None = None
    """`(craft, legs, plans)`. Renews its fields of the legs, after their times have changed."""
    variance: Variance | None = None
    bridge: Bridge | None = None
    drift: Drift | None = None
    mixture: SizeMixture | None = None
    jump: Jump | None = None
    shared: Shared | None = None
    retiming: Retiming | None = None

    def __post_init__(self) -> None:
        gaussian = self.bridge or self.drift
        latent = self.mixture or self.jump
        is_drawn = gaussian or latent or self.shared or self.retiming
        for lacking, part in (
            (not is_drawn, "a bridge, a drift or another way to draw"),
            (gaussian and not self.variance, "a variance"),
            (self.variance and not gaussian, "a bridge or a drift"),
            ((self.drift or latent) and not self.begin, "a kernel that begins a flight"),
            (latent and not self.step.start, "a start for particles"),
            (not self.sizes, "sizes for a sensitivity study"),
        ):
            if lacking:
                raise TypeError(f"the source {self.name} needs {part}")
