"""The command line. Numerical libraries load only once a command runs."""

import sys

BAD_INPUT, LIMIT_NOT_MET = 2, 3


def main() -> None:
    from atmrisk.airspace.errors import InputError
    from atmrisk.cli.arguments import spread_lists
    from atmrisk.cli.commands import app
    from atmrisk.cli.console import tell

    try:
        app(spread_lists(sys.argv[1:]), prog_name="atmrisk")
    except InputError as error:
        tell(f"Error: {error}")
        sys.exit(BAD_INPUT)
