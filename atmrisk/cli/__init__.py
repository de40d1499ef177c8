"""The command line. Numerical libraries load only once a command runs."""

import atexit
import gc
import sys

BAD_INPUT = 2
LIMIT_NOT_MET = 3

_NEW_OBJECTS_PER_COLLECTION = 200_000
"""The libraries make millions of lasting objects, and at Python's usual threshold collecting among
them takes a third of a short run. A higher one holds on to garbage for longer."""


def main() -> None:
    """Runs the command in `sys.argv`. Bad input gives a message and the exit code 2."""
    from atmrisk.airspace.inputs.errors import InputError
    from atmrisk.cli.arguments import refuse_repeats, spread_lists
    from atmrisk.cli.commands import app
    from atmrisk.cli.console import tell
    from atmrisk.formats import read_log

    gc.set_threshold(_NEW_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)
    try:
        refuse_repeats(sys.argv[1:])
        with read_log.kept():
            app(spread_lists(sys.argv[1:]), prog_name="atmrisk")
    except InputError as error:
        tell(f"Error: {error}")
        sys.exit(BAD_INPUT)
