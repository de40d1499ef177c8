"""The tables with which the kernels are asked for samples of one flight."""

from typing import NamedTuple

from atmrisk.simulation.runtime.records import FLAG, INDEX, REAL, VECTOR, Table, record_type

ALONE = 0
"""The flight is the only one of its fleet, so its legs and its stretches have the same numbers."""

# A point lies at a share of its leg's time, whenever a sample flies that leg.
POINT = record_type(
    leg=INDEX,
    share=REAL,
    count=REAL,  # It stands for about so many separate chances to leave the volume.
)

# An anchor is the law of the horizontal or of the vertical error at one time. Vectors are ahead and
# to the left, and heights are their real parts.
ANCHOR = record_type(
    time=REAL,
    leg=INDEX,
    is_vertical=FLAG,
    limit=REAL,
    offset=VECTOR,  # A blunder has taken the flight so far.
    major=VECTOR,  # The Gaussian error is these two, each times a standard Gaussian.
    minor=VECTOR,
    pointing=VECTOR,  # The limit is nearest in this standard direction, or in the opposite one.
    forward=REAL,  # This share of the proposed directions is on the side of `pointing`.
    crowding=REAL,  # They crowd to that line as this falls from 1 to 0.
    mass=REAL,  # This is roughly the chance that the error is beyond the limit.
)

OUTCOME = record_type(
    log_weight=REAL,  # It is minus infinity for a miss.
    peak=REAL,  # If only one buffer is limited, the path needs this size of it.
)


class Buffers(NamedTuple):
    """The sizes of a volume, in nmi, ft and minutes. One that does not count is infinite."""

    horizontal: float
    vertical: float
    time: float


class Question(NamedTuple):
    """What the samples are to tell, with the tables that they need for it."""

    buffers: Buffers
    is_whole: bool
    """If true, a hit is outside the volume. If false, it exceeds the one buffer that is finite."""
    is_per_time: bool
    """If true, only one random instant of the flight counts."""
    candidates: int
    """A sample chooses its latents among so many."""
    widening: float
    """Half of the draws of each Gaussian that makes the flight late are so many times as wide."""
    grid: Table
    """A sample has an anchor at each of these points."""
    probes: Table
    """These few points tell how promising a candidate is."""
    stretches: Table
    gusts: Table
    """Each row is a unit vector among the modes of the wind, in which a flight becomes late."""
    anchors: Table
    """This is room for the anchors of one sample."""
