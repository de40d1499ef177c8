"""The times at which an aircraft really flies its legs, in one sample."""

from atmrisk.simulation import sources
from atmrisk.simulation.runtime.jit import inner
from atmrisk.simulation.runtime.records import Paths, leg_at
from atmrisk.simulation.sources.timing import SLOWEST, delay_of, feels_wind, speed_error_of


@inner
def _tailwind(paths: Paths, leg: int) -> float:
    """Returns the sample's mean tailwind on a leg, in nmi a minute."""
    total = 0.0
    ahead = paths.plans[leg].ahead
    for mode in range(paths.scratch[0].modes):
        part = 0.0
        for axis in range(3):
            part += paths.shared[3 * mode + axis] * ahead[axis]
        total += sources.shared_along(paths, leg, mode) * part
    return total


@inner
def set_times(paths: Paths, aircraft: int, delay: float, speed_error: float) -> None:
    """Writes the times and the paces of the legs, for this delay and this error of speed."""
    craft = paths.craft[aircraft]
    if craft.is_shifted and paths.scratch[0].moves_loads:
        sources.move_shared(paths, aircraft, delay)
    craft.start = time = paths.plans[craft.first_leg].start + delay
    for index in range(craft.first_leg, craft.last_leg + 1):
        plan = paths.plans[index]
        leg = paths.legs[index]
        gain = speed_error * plan.speed_share
        if feels_wind(craft):
            gain += _tailwind(paths, index)
        leg.pace = max(1 + gain * plan.slowness, SLOWEST)
        leg.start = time
        leg.end = time + (plan.end - plan.start) / leg.pace
        time = leg.end
    craft.end = time
    sources.follow(craft, paths.legs, paths.plans)


@inner
def retime(paths: Paths, aircraft: int) -> None:
    """Sets the times of an aircraft that is early or late, by what its flight has drawn."""
    craft = paths.craft[aircraft]
    flight = paths.flights[aircraft]
    if craft.is_retimed:
        set_times(paths, aircraft, delay_of(craft, flight), speed_error_of(craft, flight))


@inner
def planned_time(paths: Paths, aircraft: int, time: float) -> float:
    """Returns when an aircraft should have been where it is at this time.

    Before its start, the pace is 1.
    """
    craft = paths.craft[aircraft]
    if time < craft.start:
        return paths.plans[craft.first_leg].start + time - craft.start
    index = leg_at(craft, paths.legs, time)
    leg = paths.legs[index]
    return paths.plans[index].start + (time - leg.start) * leg.pace


@inner
def time_on(paths: Paths, index: int, planned: float) -> float:
    """Returns when a planned time is really reached, on leg `index` or straight on from it."""
    return paths.legs[index].start + (planned - paths.plans[index].start) / paths.legs[index].pace


@inner
def real_time(paths: Paths, aircraft: int, planned: float) -> float:
    """Returns when an aircraft is where it should have been at the planned time."""
    craft = paths.craft[aircraft]
    born = paths.plans[craft.first_leg].start
    if planned < born:
        return craft.start + planned - born
    return time_on(paths, leg_at(craft, paths.plans, planned), planned)
