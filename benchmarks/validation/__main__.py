"""Regenerates the tables of `docs/validation.md`: all of them, or those that are named."""

import argparse
from concurrent.futures import ProcessPoolExecutor

from benchmarks.cost import ROOT
from benchmarks.validation import flights, papers, sources

TABLES = {**papers.TABLES, **flights.TABLES, **sources.TABLES}
PAGE = ROOT / "docs" / "validation.md"


def _row(place: tuple[str, int]) -> str:
    name, index = place
    line = "| " + " | ".join(TABLES[name].rows[index]()) + " |"
    print(line, flush=True)
    return line


def write_table(name: str, table: str) -> None:
    before, mark, rest = PAGE.read_text(encoding="utf-8").partition(f"<!-- {name} -->\n")
    after = rest[rest.index("<!-- end -->") :]
    PAGE.write_text(f"{before}{mark}\n{table}\n\n{after}", encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(TABLES))
    parser.add_argument("--processes", type=int)
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(TABLES):
        parser.error(f"there is no table {unknown.pop()!r}")
    with ProcessPoolExecutor(arguments.processes) as pool:
        pending = {
            name: [pool.submit(_row, (name, index)) for index in range(len(TABLES[name].rows))]
            for name in arguments.tables or TABLES
        }
        for name, rows in pending.items():
            headings = TABLES[name].headings
            lines = [f"| {' | '.join(headings)} |", "|---" * len(headings) + "|"]
            table = "\n".join([*lines, *(row.result() for row in rows)])
            write_table(name, table)


if __name__ == "__main__":
    main()
