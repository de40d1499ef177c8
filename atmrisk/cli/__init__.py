"""The command line. Numerical libraries load only once a command runs."""

import atexit
import gc
import sys

BAD_INPUT = 2
LIMIT_NOT_MET = 3


def main() -> None:
    from atmrisk.airspace.inputs.errors import InputError
    from atmrisk.cli.arguments import refuse_repeats, spread_lists
    from atmrisk.cli.commands import app
    from atmrisk.cli.console import tell
    from atmrisk.formats import read_log

    # The libraries make millions of lasting objects, and collecting among them took a third of
    # a short run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    try:
        refuse_repeats(sys.argv[1:])
        with read_log.kept():
            app(spread_lists(sys.argv[1:]), prog_name="atmrisk")
    except InputError as error:
        tell(f"Error: {error}")
        sys.exit(BAD_INPUT)
