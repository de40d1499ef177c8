"""Flies a script in BlueSky itself, without a screen or a network.

BlueSky keeps its state in globals, so it runs as a program of its own. That reads the commands as
JSON, and writes the points of each flight and BlueSky's complaints.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from importlib import metadata, resources
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from atmrisk.formats.readers.bluesky import commands
from atmrisk.formats.readers.bluesky.script import Command

_STEP = 1.0
"""BlueSky steps by so many seconds, unless the script sets another step with `DT`."""
_SETTINGS = f"enabled_plugins = ['area']\nsimdt = {_STEP}\nperformance_model = 'openap'\n"


def fly(script: Sequence[Command], end: float) -> dict[str, Any]:
    """Flies the script in BlueSky up to the minute `end`, or raises a `ValueError`.

    The answer has `flights`, which are names with their points, and BlueSky's `complaints`.
    """
    try:
        version = metadata.version("bluesky-simulator")
    except metadata.PackageNotFoundError:
        raise ValueError(
            '--fly-with bluesky needs BlueSky; install atmrisk with ".[bluesky]"'
        ) from None
    home = platformdirs.user_cache_path("atmrisk") / f"bluesky-{version}"
    lines = [
        (60 * each.time, f"{each.words[0]} {','.join(each.words[1:])}".strip()) for each in script
    ]
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "flown.json")
        ran = subprocess.run(
            [sys.executable, "-m", __name__, str(home), str(answer)],
            input=json.dumps({"lines": lines, "end": 60 * end}),
            capture_output=True,
            text=True,
            check=False,
        )
        if ran.returncode:
            raise ValueError(f"BlueSky failed: {''.join(ran.stderr.strip().splitlines()[-1:])}")
        return json.loads(answer.read_text("utf-8"))


def _main(home: Path, answer: Path) -> None:
    """Runs BlueSky on the task from standard input, and writes what it flew to `answer`."""
    task = json.load(sys.stdin)
    home.mkdir(parents=True, exist_ok=True)
    usual = (resources.files("bluesky.resources") / "default.cfg").read_text("utf-8")
    settings = answer.with_name("settings.cfg")
    settings.write_text(f"{usual}\n{_SETTINGS}log_path = {str(answer.parent)!r}\n", "utf-8")

    import bluesky
    from bluesky.stack import simstack
    from bluesky.stack.cmdparser import Command as Known

    bluesky.init(mode="sim", detached=True, workdir=home, configfile=str(settings))
    for word in commands.HIDDEN_FROM_BLUESKY:
        Known.cmddict.pop(word, None)
    complaints: list[str] = []

    def note_complaint(text: str = "", flags: int = 0, **_: Any) -> None:
        if flags:
            complaints.append(text)

    simstack.echo = note_complaint
    np.random.seed(0)  # noqa: NPY002 (BlueSky draws from the global state)
    bluesky.stack.set_scendata(*(map(list, zip(*task["lines"], strict=True))))

    traffic = bluesky.traf
    flights = []
    flying = dict[str, list]()
    while True:
        if bluesky.sim.state == bluesky.INIT:
            bluesky.sim.op()
        simstack.process()
        rows = zip(traffic.id, traffic.lon, traffic.lat, traffic.alt / 0.3048, strict=True)
        states = {name: (bluesky.sim.simt / 60, *state) for name, *state in rows}
        for name in states:
            if name not in flying:
                flying[name] = []
                flights.append((name, flying[name]))
        # A name that is deleted and created again starts a new flight.
        flying = {name: flying[name] for name in states}
        for name, state in states.items():
            flying[name].append(state)
        if bluesky.sim.simt >= task["end"]:
            break
        bluesky.sim.step()
    answer.write_text(json.dumps({"flights": flights, "complaints": complaints}), "utf-8")


if __name__ == "__main__":
    _main(Path(sys.argv[1]), Path(sys.argv[2]))
