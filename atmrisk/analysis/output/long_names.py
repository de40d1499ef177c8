"""A description for each variable of a result, made from the parts of its name."""

from functools import lru_cache

_WHOLE = {
    "a": "first aircraft of the pair",
    "b": "second aircraft of the pair",
    "flight": "id of the flight",
    "aircraft": "id of the aircraft",
    "waypoints": "count of the flight's waypoints",
    "horizontal": "horizontal size of the zone",
    "vertical": "vertical size of the zone",
    "look_ahead": "look-ahead of the zone",
    "tau": "tau of the zone",
    "probability": "probability of entering the zone, or its upper bound if there is no estimate",
    "rate": "entries per flight hour",
    "accident_rate": "accidents per flight hour",
    "expected_pairs": "expected count of pairs that enter the zone",
    "nominal_pairs": "count of pairs that enter the zone without any error",
    "screened_out": "bound on all pairs that are not listed",
    "blunder_share": "share of the entries that a blunder precedes",
    "unmitigated": "probability without the mitigation",
    "induced": "probability of an entry that the mitigation causes",
    "unresolved": "probability of an entry that the mitigation fails to prevent",
    "risk_ratio": "probability with the mitigation over that without it",
    "events": "count of observed events",
    "hot_spot_entries": "expected entries in the cell",
    "pair_time": "mean time of the pair's entry",
    "start": "start of the flight",
}
_OWNERS = {
    "encounter_approach": "featured encounter's closest approach",
    "encounter": "featured encounter",
    "approach": "planned closest approach",
    "waypoint": "waypoint as given",
    "plan": "plan as flown in the window",
    "moved": "plan after the shift",
    "hot_spot": "hot-spot cell",
    "path": "sample path",
    "failure": "path on which the mitigation fails",
    "separation": "planned separation",
    "envelope": "error envelope",
    "convergence": "estimate as samples were added",
    "curve": "risk curve",
    "intrusion": "flight in the area",
    "covered": "starts that the recording covers",
    "sensitivity": "run with one error size changed",
    "filtered": "aircraft's error given its reports",
    **{
        name: name
        for name in (
            "pair aircraft area barrier dimension event start forecast decade law quantity route "
            "run geometry altitude limit"
        ).split()
    },
}
_PARTS = {
    "x": "east or longitude",
    "y": "north or latitude",
    "altitude": "pressure altitude",
    "utc": "time in UTC",
    "a": "first aircraft",
    "b": "second aircraft",
    "points": "count of points",
    "probability": "probability, or upper bound if there is no estimate,",
    "estimate": "estimate, or 0 if there is only a bound,",
    "relative_error": "relative standard error",
}
_ENDS = {
    "model_lower": "lower end of the error model's band",
    "model_upper": "upper end of the error model's band",
    "lower": "lower end of the 95% interval",
    "upper": "upper end of the 95% interval",
    "status": "status of the estimate",
}


@lru_cache(maxsize=1024)
def long_name(name: str) -> str:
    """
    >>> long_name("pair_relative_error")
    'relative standard error of the pair'
    >>> long_name("rate_upper")
    'upper end of the 95% interval: entries per flight hour'
    """
    if name in _WHOLE:
        return _WHOLE[name]
    for end, words in _ENDS.items():
        if name == end:
            return words
        if name.endswith(f"_{end}"):
            return f"{words}: {long_name(name.removesuffix(f'_{end}'))}"
    for owner, words in _OWNERS.items():
        if (part := name.removeprefix(f"{owner}_")) != name:
            return f"{_PARTS.get(part, part.replace('_', ' '))} of the {words}"
    return _PARTS.get(name, name.replace("_", " ")).rstrip(",")
