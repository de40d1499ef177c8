"""Time, memory and cost of `resolve` on forty flights, on Europe, and on ten such days in a row.

It needs `ATMRISK_SAMPLES`.
"""

import gzip
import os
import tempfile
from pathlib import Path

import atmrisk
from benchmarks.evidence import cost
from tests.support.build import ROOT

EUROPE = Path(os.environ.get("ATMRISK_SAMPLES", "."), "so6/europe.so6.gz")
_FORTY = ROOT / "tests" / "data" / "forty-flights.toml"
_OPTIONS = "--floor FL245 --uncertainty timing.toml --zone separation --target 1e-2 --levels 1"
_CALLSIGN, _DATES, _ID = 9, (10, 11), 16
"""These are the places of the fields in a line of SO6."""


def days(count: int) -> str:
    """Returns the flights of Europe on so many days, under new names."""
    lines = []
    for day in range(count):
        for line in gzip.decompress(EUROPE.read_bytes()).decode().splitlines():
            fields = line.split()
            fields[_CALLSIGN] += chr(ord("A") + day)
            fields[_ID] += str(day)
            for place in _DATES:
                fields[place] = str(int(fields[place]) + day)
            lines.append(" ".join(fields))
    return "\n".join(lines)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "timing.toml").write_text('[uncertainty.timing]\nspread = "1 min"\n')
        Path(folder, "ten.so6").write_text(days(10))
        for name, path, options in (
            ("Forty flights", _FORTY, "--target 1e-4 --delay 10min"),
            ("Europe", EUROPE, _OPTIONS),
            ("Ten days", "ten.so6", _OPTIONS),
        ):
            spent = cost(folder, "resolve", path, *options.split(), "--seed", 1, "--out", "out")
            result = atmrisk.load_result(Path(folder, "out", "result.nc"))
            _, first_come, ours = result.compared_cost.values
            filed, left_by_it, left = result.compared_over.values
            print(
                f"| {name} | {filed} | {ours:,.0f} min, {left} left | {result.least_cost:,.0f} min "
                f"| {first_come:,.0f} min, {left_by_it} left | {spent} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
