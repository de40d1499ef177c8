"""Draws weighted samples of one flight: its latents, then an anchor, and then the whole path."""

import math

import numpy as np

from atmrisk.simulation import sources
from atmrisk.simulation.containment import anchors, latents, search
from atmrisk.simulation.containment.latents import Latents
from atmrisk.simulation.containment.layout import ALONE, Question
from atmrisk.simulation.runtime.geometry import NO_MOTION
from atmrisk.simulation.runtime.jit import entry, inner
from atmrisk.simulation.runtime.random import uniform
from atmrisk.simulation.runtime.records import Paths, Table, bare_paths, leg_at
from atmrisk.simulation.sampling.paths import begin_flight, is_full, new_sample

_MOST_PLAIN = 0.9
"""At most this share of the paths is drawn without an anchor, however common a hit is."""


@inner
def _write_all_anchors(paths: Paths, question: Question, drawn: Latents) -> int:
    """Writes the anchors of a sample, and returns their count."""
    if question.is_per_time:
        return latents.write_instant_anchors(paths, question, drawn.instant)
    rows = 0
    for point in question.grid:
        time = anchors.time_of(paths, point)
        rows = anchors.write_anchors(paths, question, rows, point.leg, time)
    return latents.write_blunder_anchors(paths, question, rows)


@inner
def _draw_path(paths: Paths, question: Question, rows: int, is_late: bool) -> tuple[float, float]:
    """Draws the path at all anchors, from a mixture of their proposals and of the true law.

    Returns its weight, which is 0 if nothing can hit, and its peak so far.
    """
    total, is_sure = anchors.total_mass(question.anchors, 0, rows)
    if not (total or is_sure or is_late):
        return 0.0, 0.0
    plain = _MOST_PLAIN if is_sure or is_late else min(0.5 * total, _MOST_PLAIN)
    if not total:
        plain = 1.0
    if uniform(paths.scratch[0]) > plain:
        pick = total * uniform(paths.scratch[0])
        chosen = 0
        for row in range(rows):
            if pick > 0 and question.anchors[row].mass:
                chosen = row
                pick -= question.anchors[row].mass
        anchors.drop_anchor(paths, question, question.anchors[chosen])

    ratio = plain
    peak = 0.0
    error = NO_MOTION
    for row in range(rows):
        anchor = question.anchors[row]
        if is_full(paths):
            break
        if not row or anchor.time != question.anchors[row - 1].time:
            error = anchors.error_at(paths, question, anchor.leg, anchor.time)
        peak = max(peak, search.size_of(question, error.position, error.height))
        if anchor.mass:
            ratio += (1 - plain) * anchor.mass / total * anchors.density_ratio(anchor, error)
    return 1 / ratio, peak


@inner
def _judge(paths: Paths, question: Question, drawn: Latents, peak: float) -> tuple[bool, float]:
    """Says whether a path hits, and returns its peak too."""
    buffers = question.buffers
    if not question.is_per_time:
        peak = search.follow(paths, question, drawn.delay, peak)
    if not question.is_whole:
        return peak > min(buffers.horizontal, buffers.vertical), peak
    if not question.is_per_time:
        return peak == math.inf, peak
    leg = leg_at(paths.craft[ALONE], paths.legs, drawn.instant)
    spot = search.spot_at(paths, question, leg, drawn.instant)
    return search.is_outside(paths, leg, spot, drawn.delay, buffers), peak


@entry
def draw(arrays: Paths, question: Question, seed: int, outcomes: Table) -> None:
    """Fills a row of `outcomes` for each sample."""
    paths = bare_paths(arrays)
    buffers = question.buffers
    is_only_time = latents.is_only_time(question)
    # The guesses of several candidates overwrite the anchors.
    keeps_anchors = question.candidates == 1 and not (
        question.is_per_time or latents.changes_its_anchors(paths.craft[ALONE])
    )
    paths.flights[ALONE].is_held = True
    rows = 0
    for number in range(len(outcomes)):
        if paths.scratch[0].overflowed:
            return
        new_sample(paths, seed, number)
        begin_flight(paths, ALONE)
        drawn = latents.choose(paths, question)
        weight = drawn.weight
        peak = latents.largest_lag(paths, question, drawn)
        is_hit = peak > buffers.time
        if weight and not is_only_time:
            if not (keeps_anchors and rows):
                rows = _write_all_anchors(paths, question, drawn)
            factor, peak = _draw_path(paths, question, rows, is_hit)
            weight *= factor
            if weight:
                is_hit, peak = _judge(paths, question, drawn, peak)
        outcomes[number].log_weight = math.log(weight) if is_hit and weight else -math.inf
        outcomes[number].peak = peak


@entry
def tailwinds(arrays: Paths) -> Table:
    """Returns the tailwind that each Gaussian of the wind adds on each leg of a route."""
    paths = bare_paths(arrays)
    out = np.zeros((paths.craft[ALONE].last_leg + 1, 3 * paths.scratch[0].modes))
    for leg in range(len(out)):
        for mode in range(paths.scratch[0].modes):
            for axis in range(3):
                along = sources.shared_along(paths, leg, mode)
                out[leg, 3 * mode + axis] = along * paths.plans[leg].ahead[axis]
    return out
