"""The variables of the few encounters that a report shows in full."""

from atmrisk.schema import shared
from atmrisk.schema.declarations import Varying, count, number, probability, stored, text

PROBABILITY = probability("encounter_", "that the featured pair enters its zone")

_PATH = "a sample path that enters the zone"
_ENVELOPE = "standard deviation of the flight's error"

TABLES = [
    stored(
        ("encounter",),
        text("encounter_pair", "ids of the featured pair"),
        text("encounter_a", "first aircraft of the featured pair"),
        text("encounter_b", "second aircraft of the featured pair"),
        text("encounter_zone", "name of the featured pair's zone"),
        *shared.zone_sizes("encounter_", "the featured pair's zone"),
        shared.advisory("encounter_"),
        PROBABILITY,
        PROBABILITY.estimate,
        count("encounter_samples", "count of the featured pair's samples"),
        number("encounter_effective_hits", None, "equally weighted hits that would tell as much"),
        *shared.closest_approach("encounter_approach"),
        number("encounter_entry_early", "min", "time by which 5% of the entries have happened"),
        number("encounter_entry_median", "min", "median time of an entry"),
        number("encounter_entry_late", "min", "time by which 95% of the entries have happened"),
    ),
    stored(
        ("encounter", "side"),
        number("encounter_delay", "min", "how late each aircraft is shown, as in a likely entry"),
    ),
    stored(
        ("encounter", "checkpoint"),
        number("convergence_samples", "1", "count of the samples so far"),
        number("convergence_probability", "1", "estimate from the samples so far"),
        number("convergence_relative_error", "1", "relative standard error of that estimate"),
    ),
    stored(
        ("encounter", "moment"),
        number("separation_time", "min", "time near the closest approach"),
        number("separation_horizontal", "nmi", "planned horizontal separation"),
        number("separation_vertical", "ft", "planned vertical separation"),
        number(
            "separation_horizontal_deviation", "nmi", "standard deviation along the line of sight"
        ),
        number(
            "separation_vertical_deviation", "ft", "standard deviation of the vertical separation"
        ),
    ),
    stored(("encounter", "path", "step"), number("path_time", "min", f"time on {_PATH}")),
    stored(
        ("encounter", "path", "side", "step"),
        number("path_along_track", "nmi", f"error ahead on {_PATH}"),
        number("path_cross_track", "nmi", f"error to the right on {_PATH}"),
        number("path_vertical", "ft", f"error upwards on {_PATH}"),
        number("path_x", Varying.PLACE, f"east or longitude on {_PATH}"),
        number("path_y", Varying.PLACE, f"north or latitude on {_PATH}"),
        number("path_altitude", "ft", f"pressure altitude on {_PATH}"),
    ),
    stored(("envelope",), text("envelope_flight", "id of a flight whose errors are shown")),
    stored(
        ("envelope", "instant"),
        number("envelope_time", "min", "time along the flight"),
        number("envelope_along_track", "nmi", f"{_ENVELOPE} along its track"),
        number("envelope_cross_track", "nmi", f"{_ENVELOPE} across its track"),
        number("envelope_vertical", "ft", f"{_ENVELOPE} in height"),
        number("envelope_correlation", "1", "correlation of the errors ahead and to the right"),
    ),
]
