"""TCAS over the correlated encounter model, beside plain Monte Carlo and ICAO's limits.

`ATMRISK_AVOIDANCE` names a folder that holds `encounter-models/cor_v1.txt`.
"""

import os
from pathlib import Path

import atmrisk

INTRUDERS = {
    "Responds": (None, 0.04),
    "Does not respond": ({"tcas": {"responds": 0}}, 0.32),
    "Has no TCAS": ("none", 0.18),
}


def _run(**options):
    model = Path(os.environ["ATMRISK_AVOIDANCE"], "encounter-models", "cor_v1.txt")
    result = atmrisk.ratio(model, mitigation="tcas", zones="nmac", workers=1, **options).isel(
        zone=0
    )
    value, lower, upper = (result[f"risk_ratio{end}"].item() for end in ("", "_lower", "_upper"))
    seconds, error = result.attrs["seconds"], (upper - lower) / (3.92 * value)
    figures = f"{value:.3g} ({lower:.3g} to {upper:.3g}) | {result.induced_ratio.item():.2g}"
    return f"{figures} | {seconds * (error / 0.05) ** 2:.0f}"


def main():
    for name, (intruder, limit) in INTRUDERS.items():
        print(f"| {name} | {limit} | {_run(intruder=intruder, seed=1)} |", flush=True)
    print(f"| Plain Monte Carlo | | {_run(method='monte-carlo', precision=0.12, seed=2)} |")


if __name__ == "__main__":
    main()
