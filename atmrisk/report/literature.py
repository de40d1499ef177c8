"""Describes each method in a sentence, and lists the papers that it comes from."""

from collections.abc import Sequence

import xarray as xr

from atmrisk.report import reading

_THESIS = (
    "Jacquemart (2014). Contributions to multilevel splitting for rare events, and applications "
    "to air traffic. Doctoral thesis."
)
_UNIONS = "Karp and Luby (1983). Monte-Carlo algorithms for enumeration and reliability problems."
_GENEALOGIES = (
    "Cérou, Del Moral, LeGland and Lezaud (2006). Genetic genealogical models in rare event "
    "analysis."
)
_SHAKING = "Gobet and Liu (2014). Rare event simulation using reversible shaking transformations."
_HYBRIDGE = (
    "Lezaud, Krystul and Blom (2003). Accident risk assessment and Monte Carlo simulation methods."
)
_I2S = (
    "Jacquemart, Morio and Le Gland (2013). A combined importance splitting and sampling algorithm "
    "for rare event estimation."
)
_ISLANDS = (
    "Vergé, Dubarry, Del Moral and Moulines (2015). On parallel implementation of sequential "
    "Monte Carlo methods: the island particle model."
)
_TRUNCATION = "L'Ecuyer, Demers and Tuffin (2007). Rare events, splitting, and quasi-Monte Carlo."
_CROSS_CHECKS = {
    "pair_paielli_erzberger": (
        "Paielli and Erzberger (1997). Conflict probability estimation for free flight."
    ),
    "pair_reich": "Reich (1966). Analysis of long-range air traffic systems: separation standards.",
}
_AUTO_ON_A_CHAIN = (
    "takes plain samples for a common event. For a rare one it draws the chain's noise near its "
    "likeliest ways into the zone and weights each sample to match, or else it moves particles. "
    "Errors are straight between the chain's times, and entries are found exactly on those lines"
)
_METHODS = {
    "auto": (
        "is importance sampling. Tail bounds find every time at which a pair can meet; errors are "
        "drawn so that it does, and each sample is weighted by exactly how much likelier that made "
        "it. Paths are refined where they come close, so that there is no time step",
        [_UNIONS],
    ),
    "islands": (
        "is weighted redistribution within small populations, which are then selected as wholes",
        [_ISLANDS],
    ),
    "monte-carlo": ("counts the entries among independent, unweighted paths", []),
    "splitting": (
        "multiplies the paths that come nearer to the zone, at levels that it chooses as it goes",
        [_TRUNCATION],
    ),
    "fixed-splitting": (
        "multiplies the paths that reach levels which a pilot run has fixed",
        [_GENEALOGIES],
    ),
    "i2s": ("is splitting that favours the paths with the most time left", [_I2S]),
    "wr": ("reweighs and resamples a population of paths at fixed times", []),
    "importance": ("steers each path towards the zone, and weighs it to make up", [_HYBRIDGE]),
    "branching": ("lets each path that reaches a level branch into several", [_HYBRIDGE]),
    "restart": ("splits paths at thresholds, and ends the copies that fall back", [_HYBRIDGE]),
    "shaking": ("perturbs whole paths, and keeps those that stay past a level", [_SHAKING]),
    "pop": ("runs a chain of perturbed paths for each level", [_SHAKING]),
}


def methods_of(result: xr.Dataset) -> list[str]:
    return list(dict.fromkeys(reading.options(result)["method"].split(", ")))


def describe(method: str, has_chain: bool) -> str:
    description = _METHODS[method][0] if method in _METHODS else "was supplied by the user"
    if has_chain and method == "auto":
        description = _AUTO_ON_A_CHAIN
    return f"The method {method} {description}."


def papers(results: Sequence[xr.Dataset]) -> list[str]:
    """Returns the papers behind the results' methods and cross-checks, sorted.

    The thesis is always among them, since the zones and the Brownian errors come from it.
    """
    found = {_THESIS}
    for result in results:
        for method in methods_of(result):
            if method in _METHODS:
                found.update(_METHODS[method][1])
        for variable, paper in _CROSS_CHECKS.items():
            if variable in result and (result[variable] > 0).any():
                found.add(paper)
    return sorted(found)
