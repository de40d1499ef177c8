"""Compiles the kernels that a run needs, or loads them from the cache, before any clock starts.

Numba compiles on one core. So if several parts are missing, a second process compiles some of them
into the cache meanwhile. Each part is a tiny run of its kernels.
"""

import gc
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from atmrisk.airspace.error_models.sources import Blunder, Timing, Wind
from atmrisk.airspace.error_models.uncertainty import Uncertainty
from atmrisk.airspace.scenario import Flight, Onward, Scenario
from atmrisk.airspace.zones import NAMED_ZONES
from atmrisk.engine import Chain, MonteCarlo, estimate
from atmrisk.engine.running.parallel import core_count
from atmrisk.simulation.alerts.chains import Company
from atmrisk.simulation.alerts.limits import Limits
from atmrisk.simulation.annealing import sweep
from atmrisk.simulation.approach import first_entry
from atmrisk.simulation.avoidance.layout import MOVE, STATE
from atmrisk.simulation.bounds.screening import all_pairs
from atmrisk.simulation.bounds.survey import log_bound_of
from atmrisk.simulation.chained.pieces import Pieces
from atmrisk.simulation.closed_loop.encounter import MitigatedEncounter
from atmrisk.simulation.containment.layout import Buffers
from atmrisk.simulation.containment.lone import LoneFlight, part_in_the_window
from atmrisk.simulation.encounter import Approach, Encounter
from atmrisk.simulation.encounter_models.outcomes import outcomes_in
from atmrisk.simulation.filtering.linear import Linear
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.illustrations import envelope_of, whole_samples
from atmrisk.simulation.layout import CHOICE, STRETCH
from atmrisk.simulation.pairing import encounter_of, log_bounds_of
from atmrisk.simulation.polling.loop import PICK
from atmrisk.simulation.polling.picks import Service, drawn, service_for
from atmrisk.simulation.problems import problem_for
from atmrisk.simulation.retiming.encounter import RetimedEncounter
from atmrisk.simulation.retiming.lags import exact_lags
from atmrisk.simulation.retiming.sampler import draw_retimed
from atmrisk.simulation.retiming.ways import WAY
from atmrisk.simulation.runtime.jit import CACHE_FOLDER
from atmrisk.simulation.sampling import draws, samples
from atmrisk.simulation.sampling.given_blunders import BOX, bounds_given, draw_given
from atmrisk.simulation.sampling.tracks import SPAN
from atmrisk.simulation.sampling.workspace import Workspace
from atmrisk.simulation.stepping.scores import OwnScore, Score
from atmrisk.simulation.whole_traffic.samples import WholeTraffic, can_be_flown_whole

_ZONE = NAMED_ZONES["conflict"]

# Each of these is a kernel that draws paths, with the arguments that are its own.
_PATHS: tuple[Any, ...] = (samples.draw,)
_BLUNDERS: tuple[Any, ...] = draw_given, np.empty((0, 2), BOX), np.empty(0, CHOICE), 1.0
_RETIMED: tuple[Any, ...] = draw_retimed, np.empty(0, WAY), np.empty(0, CHOICE), 0.0, (0, 0), 0


def _scenario(**errors: Any) -> Scenario:
    """Returns the smallest scenario with these errors: two aircraft at one place for a minute."""
    zero = np.zeros(1)
    flights = tuple(Flight(name, zero, zero, zero, zero, Onward(0, 0)) for name in "AB")
    stated = Uncertainty(**errors) if errors else None
    return Scenario("warm-up", flights, uncertainty=stated, duration=1)


def _without_samples(kernel: Callable[..., None], *arguments: Any, tracked: bool = False) -> None:
    """Compiles a kernel that draws paths, by asking it for none.

    Numba compiles it apart for paths that are `tracked` for a closed loop.
    """
    watch = draws.NO_WATCH
    if tracked:
        watch = watch._replace(tracking=_mitigated().closed_loop(Approach()).group.tracking)
    fleet = Fleet(_scenario())
    stretches = np.zeros(1, STRETCH)
    proposal = draws.plain_proposal(
        fleet.volume(_ZONE), stretches, 1.0, fleet.tables.craft[:2].copy()
    )
    draw = draws.drawing(kernel, proposal, *arguments)
    draw(Workspace(fleet, (0, 1), draws.NO_STRETCHES), watch, 0, 0)


def _bounds(fleet: Fleet) -> Encounter:
    """Compiles the bounds that this fleet needs, and returns the encounter of its pair."""
    pairs, spans, _ = all_pairs(fleet)
    log_bounds_of(fleet, pairs, spans, fleet.volume(_ZONE))
    return encounter_of(fleet, _ZONE, 0, 1, rough_bound=0.1)


def _surveys() -> None:
    fleet = Fleet(_scenario())
    samples.choices_by_mass(_bounds(fleet).patches)
    envelope_of(fleet, 0, np.zeros(1))
    fleet.midway(all_pairs(fleet).pairs, np.zeros(1))
    first_entry(fleet, 0, 1, _ZONE)


def _areas() -> None:
    encounter = Encounter(Fleet(_scenario()), _ZONE, 0, 1)
    log_bound_of(encounter.fleet.tables, encounter.stretches, encounter.volume)


def _wind() -> None:
    envelope_of(Fleet(_scenario(wind=Wind(speed=1))), 0, np.zeros(1))


def _ways() -> None:
    fleet = Fleet(_scenario(timing=Timing(spread=1)))
    _bounds(fleet)
    encounter = RetimedEncounter(fleet, _ZONE, 0, 1)
    encounter.templates(encounter.fine_ways, -np.inf)
    encounter.workspace.run(exact_lags, 0, 1, encounter.craft, 0.0)


def _blunder_boxes() -> None:
    one = Encounter(Fleet(_scenario(blunder=Blunder(rate=1, level=1))), _ZONE, 0, 1)
    proposal = draws.plain_proposal(one.volume, one.stretches, 1.0, one.craft)
    one.workspace.run(bounds_given, proposal, np.empty((0, 2), BOX), False)


def _polls() -> None:
    drawn(Fleet(_scenario()), _ZONE, np.empty(0, PICK), 0)


def _particles() -> None:
    for score in (Score.COMMITTOR, OwnScore(lambda flying: flying.time)):
        problem = problem_for([Encounter(Fleet(_scenario()), _ZONE, 0, 1)], Approach(score))
        states = problem.process.start(np.zeros((1, problem.process.noise.size)))
        problem.judge(states, np.zeros(1))


def _chains() -> None:
    pieces = Pieces(Fleet(_scenario().with_uncertainty(Chain(np.zeros(3)))), [(0, 1)])
    pieces.hit_times(np.zeros((1, 2, 2, 3)), pieces.rung_table([_ZONE]))


def _reports() -> None:
    fleet = Fleet(_scenario())
    linear = Linear(fleet, Workspace(fleet, (0, 1), draws.NO_STRETCHES), (0, 1))
    linear.matrices(-np.inf, 0.0)
    linear.motion(fleet.stretches(0, 1), 0.0)


def _whole_flights() -> None:
    next(whole_samples(Fleet(_scenario()), 1.0, [0]))


def _containment() -> None:
    for errors in (_scenario(wind=Wind(speed=1), guidance=each) for each in ("heading", "route")):
        flight = part_in_the_window(errors, errors.flights[0])
        assert flight is not None
        lone = LoneFlight(errors, flight)
        lone.draw(lone.question(Buffers(1, 1, 1), False, 1.0), 0, 0)


def _encounter_models() -> None:
    zone = Fleet(_scenario()).volume(_ZONE)
    tracks, moves = (np.zeros((0, 1, 2), kind) for kind in (STATE, MOVE))
    outcomes_in(tracks, moves, np.zeros(0, SPAN), zone, np.zeros(1, STRETCH))


def _annealing() -> None:
    links = np.zeros(1, np.intp), np.zeros((0, 5), np.intp)
    choice = np.zeros((0, 2), np.intp)
    sweep(np.zeros((0, 1, 1)), *links, np.zeros((0, 1), np.float32), choice, 0, 0.0, 0)


def _mitigated() -> MitigatedEncounter:
    fleet = Fleet(_scenario().with_mitigation("tcas"))
    company = Company((), fleet.window, 1.0, 0.0)
    zone = NAMED_ZONES["nmac"]
    return MitigatedEncounter(fleet, zone, 0, 1, limits=Limits(fleet), company=company)


def _closed_loop() -> None:
    estimate(problem_for([_mitigated()]), MonteCarlo(), samples=1, seed=0, workers=1)
    _without_samples(*_PATHS, tracked=True)


def _closed_loop_particles() -> None:
    process = problem_for([_mitigated()]).process
    process.start(np.zeros((1, process.noise.size)))


def _whole_traffic() -> None:
    fleet = Fleet(_scenario().with_mitigation("controller"))
    WholeTraffic(Limits(fleet), all_pairs(fleet).pairs).entries([_ZONE], 0, 0)


# The first group draws paths, and the second surveys. Within a group the parts share most of their
# inner kernels, which a process compiles only once.
_DRAWING: dict[str, Callable[[], None]] = {
    "paths": partial(_without_samples, *_PATHS),
    "blunders": partial(_without_samples, *_BLUNDERS),
    "retimed": partial(_without_samples, *_RETIMED),
    "polls": _polls,
    "particles": _particles,
    "reports": _reports,
    "whole-flights": _whole_flights,
    "closed-loop": _closed_loop,
    "closed-loop-blunders": partial(_without_samples, *_BLUNDERS, tracked=True),
    "closed-loop-retimed": partial(_without_samples, *_RETIMED, tracked=True),
    "closed-loop-particles": _closed_loop_particles,
    "whole-traffic": _whole_traffic,
    "containment": _containment,
    "chains": _chains,
}
_SURVEYING: dict[str, Callable[[], None]] = {
    "surveys": _surveys,
    "wind": _wind,
    "areas": _areas,
    "ways": _ways,
    "blunder-boxes": _blunder_boxes,
    "encounter-models": _encounter_models,
    "annealing": _annealing,
}
PARTS = _SURVEYING | _DRAWING

_ready: set[str] = set()
_lock = threading.Lock()


def warm_up_for(fleet: Fleet, stepping: bool, areas: bool = False, reports: bool = False) -> None:
    """Makes ready the parts that a run of this fleet needs.

    `stepping` adds the kernels of the methods that move particles, `areas` those of restricted
    areas, and `reports` those of a forecast from position reports.
    """
    has_retiming = fleet.has_retiming or fleet.scenario.has_flows
    draws_given_blunders = fleet.has_jumps and not has_retiming
    needs = {
        "surveys": True,
        "paths": True,
        "wind": fleet.has_shared_error,
        "areas": areas,
        "ways": has_retiming,
        "retimed": has_retiming,
        "blunder-boxes": draws_given_blunders,
        "blunders": draws_given_blunders,
        "polls": service_for(fleet) is not Service.NOTHING and not fleet.is_mitigated,
        "particles": stepping,
        "reports": reports,
        "chains": bool(fleet.scenario.chain),
        "closed-loop": fleet.is_mitigated,
        "closed-loop-blunders": fleet.is_mitigated and draws_given_blunders,
        "closed-loop-retimed": fleet.is_mitigated and has_retiming,
        "closed-loop-particles": fleet.is_mitigated and stepping,
        "whole-traffic": can_be_flown_whole(fleet),
    }
    warm_up(*(name for name, is_needed in needs.items() if is_needed))


def warm_up(*names: str) -> None:
    """Makes ready the named parts, or all of them if none is named."""
    with _lock:
        wanted = [name for name in PARTS if name in (names or PARTS) and name not in _ready]
        missing = [name for name in wanted if not (CACHE_FOLDER and _mark(name).exists())]
        drawing = [name for name in missing if name in _DRAWING]
        surveying = [name for name in missing if name not in _DRAWING]
        # A second process pays only if this one has something to compile meanwhile.
        with _meanwhile(surveying if drawing else []):
            _run(drawing)
        _run([name for name in wanted if name not in drawing])


def _mark(name: str) -> Path:
    """Returns the file whose presence says that a part is in the cache."""
    return Path(CACHE_FOLDER, f"{name}.{sys.implementation.cache_tag}.ready")


def _run(names: Sequence[str]) -> None:
    """Runs these parts in this process, and marks each as ready."""
    # The compiler makes millions of objects, and collecting among them takes a fifth of its time.
    collects = gc.isenabled()
    gc.disable()
    try:
        for name in names:
            PARTS[name]()
            _ready.add(name)
            with suppress(OSError):
                if CACHE_FOLDER:
                    _mark(name).touch()
    finally:
        if collects:
            gc.enable()


@contextmanager
def _meanwhile(names: Sequence[str]) -> Iterator[None]:
    """Compiles these parts into the cache in a second process, while the block runs.

    If that process fails, its parts are simply compiled afterwards.
    """
    process = None
    if names and CACHE_FOLDER and core_count() > 1 and not getattr(sys, "frozen", False):
        paths = os.pathsep.join(filter(None, [str(Path(__file__).parents[2]), *sys.path]))
        with suppress(OSError):
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, *names],
                env=os.environ | {"PYTHONPATH": paths},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
    try:
        yield
        if process:
            process.wait()
    finally:
        if process:
            process.kill()
            process.wait()


if __name__ == "__main__":
    _run(sys.argv[1:])
