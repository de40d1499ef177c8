"""`python -m atmrisk` runs the command line."""

from atmrisk.cli import main

if __name__ == "__main__":
    main()
