"""Draws all of a flight that is not Gaussian: its sizes, its blunder and its clock.

They come from laws that are wider than the true ones. They cost far less than a path, so a sample
draws many candidates and keeps one, in proportion to its weight times a guess of its chance to hit.
The weight is then the mean of those products over the kept guess, which has no bias for any guess.
"""

import math
from typing import NamedTuple

from atmrisk.simulation import sources
from atmrisk.simulation.containment.anchors import time_of, total_mass, write_anchors
from atmrisk.simulation.containment.layout import ALONE, Question
from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.random import normal, reseed, uniform, wide_ratio
from atmrisk.simulation.runtime.records import Paths, Record, leg_at
from atmrisk.simulation.sampling.clock import planned_time, set_times
from atmrisk.simulation.sources.timing import (
    delay_of,
    draw_widened,
    feels_wind,
    has_heavy_pace,
    is_paced,
    speed_error_of,
)

_START_NOISE = sources.START_NOISE
_STREAMS = 2.0**52


class Latents(NamedTuple):
    """What a candidate has drawn, beside what it has written into the tables."""

    weight: float
    delay: float
    """The whole flight is so many minutes late. That changes no law, so its legs leave it out."""
    instant: float
    """This time is looked at, if only one is."""


@inner
def changes_its_anchors(craft: Record) -> bool:
    """Says whether the law of the errors at a point of the plan differs between samples."""
    return craft.is_mixture or craft.jump_rate > 0 or is_paced(craft)


@inner
def is_only_time(question: Question) -> bool:
    return min(question.buffers.horizontal, question.buffers.vertical) == math.inf


@inner
def _part_along(paths: Paths, question: Question, gust: int) -> float:
    part = 0.0
    for index in range(question.gusts.shape[1]):
        part += question.gusts[gust, index] * paths.shared[index]
    return part


@inner
def _draw_wind(paths: Paths, question: Question) -> float:
    """Draws the modes, widened along one of the gusts half of the time, and returns the weight."""
    scratch = paths.scratch[0]
    count, size = question.gusts.shape
    for index in range(size):
        paths.shared[index] = normal(scratch)
    if not count:
        return 1.0
    gust = int(2 * count * uniform(scratch))
    if gust < count:
        more = (question.widening - 1) * _part_along(paths, question, gust)
        for index in range(size):
            paths.shared[index] += more * question.gusts[gust, index]
    ratio = 0.0
    for gust in range(count):
        ratio += wide_ratio(_part_along(paths, question, gust), question.widening)
    return 2 / (1 + ratio / count)


@inner
def _start(paths: Paths) -> float:
    """Sets the sizes and the blunder from the given Gaussians, as for a particle."""
    flight = paths.flights[ALONE]
    flight.jump_time = math.inf
    paths.scratch[0].given_next = 0
    return math.exp(sources.start(paths.craft[ALONE], paths.legs, flight, paths.scratch[0]))


@inner
def _draw_clock(paths: Paths, question: Question) -> float:
    """Draws what makes the flight early or late, sets its legs' times, and returns the weight."""
    craft = paths.craft[ALONE]
    flight = paths.flights[ALONE]
    weight = draw_widened(craft, flight, paths.scratch[0], question.widening)
    if feels_wind(craft):
        weight *= _draw_wind(paths, question)
    if is_paced(craft):
        set_times(paths, ALONE, 0.0, speed_error_of(craft, flight))
    return weight


@inner
def _draw_instant(paths: Paths) -> tuple[float, float]:
    """Draws a time of the flight with its weight. Half of the draws fall within any blunder.

    A flight that takes longer than planned weighs more, as it does in a fleet's flight hours.
    """
    craft = paths.craft[ALONE]
    flight = paths.flights[ALONE]
    scratch = paths.scratch[0]
    time = craft.start + uniform(scratch) * (craft.end - craft.start)
    planned = paths.plans[craft.last_leg].end - paths.plans[0].start
    weight = (craft.end - craft.start) / planned
    last = flight.jump_time
    corner = sources.next_change(craft, flight, last)
    while corner < math.inf:
        last = corner
        corner = sources.next_change(craft, flight, last)
    first = max(flight.jump_time, craft.start)
    last = min(last, craft.end)
    if not first < last:
        return time, weight
    if uniform(scratch) < 0.5:
        time = first + uniform(scratch) * (last - first)
    ratio = (craft.end - craft.start) / (last - first) if first <= time <= last else 0.0
    return time, 2 * weight / (1 + ratio)


@inner
def _candidate(paths: Paths, question: Question, seed: int, number: int) -> Latents:
    """Draws one candidate. The same seed and number give the same one again."""
    craft = paths.craft[ALONE]
    scratch = paths.scratch[0]
    reseed(scratch, seed, number)
    has_start = craft.is_mixture or craft.jump_rate > 0
    if is_only_time(question):
        # Other sizes and blunders make no flight late, and their weights would only add noise.
        has_start = has_heavy_pace(craft)
    weight = 1.0
    if has_start:
        for index in range(_START_NOISE):
            scratch.given[index] = normal(scratch)
        weight = _start(paths)
    delay = 0.0
    if craft.is_retimed:
        clock_weight = _draw_clock(paths, question)
        if has_start and craft.jump_rate > 0 and is_paced(craft):
            # The pace needs the size of the speed error, and the blunder needs the new times.
            weight = _start(paths)
        weight *= clock_weight
        delay = delay_of(craft, paths.flights[ALONE])
    instant = math.nan
    if question.is_per_time:
        instant, factor = _draw_instant(paths)
        weight *= factor
    return Latents(weight, delay, instant)


@inner
def largest_lag(paths: Paths, question: Question, latents: Latents) -> float:
    """Returns the most minutes by which the flight is early or late, at the times that count."""
    craft = paths.craft[ALONE]
    if question.is_per_time:
        time = latents.instant
        return abs(latents.delay + time - planned_time(paths, ALONE, time))
    lag = abs(latents.delay)
    if is_paced(craft):
        for leg in range(craft.last_leg + 1):
            lag = max(lag, abs(latents.delay + paths.legs[leg].end - paths.plans[leg].end))
    return lag


@inner
def write_blunder_anchors(paths: Paths, question: Question, row: int) -> int:
    """Writes anchors at the corners of a blunder, where it is farthest, and returns the next row.

    A corner outside the flight gets one at that end of the flight.
    """
    craft = paths.craft[ALONE]
    flight = paths.flights[ALONE]
    corner = sources.next_change(craft, flight, flight.jump_time)
    while corner < math.inf:
        time = min(max(corner, craft.start), craft.end)
        row = write_anchors(paths, question, row, leg_at(craft, paths.legs, time), time)
        corner = sources.next_change(craft, flight, corner)
    return row


@inner
def write_instant_anchors(paths: Paths, question: Question, instant: float) -> int:
    leg = leg_at(paths.craft[ALONE], paths.legs, instant)
    return write_anchors(paths, question, 0, leg, instant)


@inner
def _guess(paths: Paths, question: Question, latents: Latents) -> float:
    """Returns roughly the chance of a hit given a candidate. It is 0 only if none can happen."""
    if largest_lag(paths, question, latents) > question.buffers.time:
        return 1.0
    if question.is_per_time:
        rows = write_instant_anchors(paths, question, latents.instant)
    else:
        rows = write_blunder_anchors(paths, question, 0)
    guess, is_sure = total_mass(question.anchors, 0, rows)
    for probe in question.probes:
        rows = write_anchors(paths, question, 0, probe.leg, time_of(paths, probe))
        guess += probe.count * total_mass(question.anchors, 0, rows)[0]
    return 1.0 if is_sure else min(guess, 1.0)


@inner
def choose(paths: Paths, question: Question) -> Latents:
    """Draws the candidates, and leaves the flight with the one that is kept."""
    scratch = paths.scratch[0]
    seed = int(_STREAMS * uniform(scratch))
    if question.candidates == 1:
        return _candidate(paths, question, seed, 0)
    total = 0.0
    kept = 0
    kept_guess = 1.0
    for number in range(question.candidates):
        latents = _candidate(paths, question, seed, number)
        guess = _guess(paths, question, latents)
        total += latents.weight * guess
        if uniform(scratch) * total < latents.weight * guess:
            kept = number
            kept_guess = guess
    _, delay, instant = _candidate(paths, question, seed, kept)
    reseed(scratch, seed, question.candidates)
    return Latents(total / question.candidates / kept_guess, delay, instant)
