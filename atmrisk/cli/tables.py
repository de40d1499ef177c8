"""A result as tables in the terminal."""

from collections.abc import Iterable, Sequence

import xarray as xr
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from atmrisk.report import barrier_sheets, evidence_sheets, ratio_sheets, reading, sheets, wording

_MOST_ROWS = 10
_STYLES = dict.fromkeys(wording.ALARMING, "bold red") | {"bounded": "yellow", "met": "green"}


def print_result(terminal: Console, result: xr.Dataset) -> None:
    def say(text: str, style: str = "") -> None:
        terminal.print(Text(wording.printable(text), style), soft_wrap=True)

    say(result.attrs["name"], "bold")
    say(reading.traffic(result, ", "))
    for line in reading.error_model(result)[: _MOST_ROWS + 4]:
        say(f"  {line}", "dim")
    for text, level in reading.remarks(result, "note", "warning"):
        say(*((f"  warning: {text}", "yellow") if level == "warning" else (f"  {text}", "dim")))
    for part in _check(result) if result.attrs["kind"] == "check" else _analysis(result):
        if isinstance(part, str):
            say(part)
        else:
            terminal.print()
            terminal.print(part)
    if reading.is_estimated(result) or result.attrs["kind"] == "ratio":
        method = reading.options(result)["method"]
        seconds = result.attrs["seconds"]
        say("")
        if reading.is_estimated(result):
            say(reading.intervention(result), "dim")
        say(f"Method {method}, seed {result.attrs['seed']}, {seconds:.2f} s.", "dim")


def _table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Table:
    table = Table(
        title=Text(wording.printable(title), "bold"),
        title_justify="left",
        box=box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
        collapse_padding=True,
        min_width=len(title),
    )
    for heading in headings:
        table.add_column(Text(wording.printable(heading)), overflow="fold")
    for row in rows:
        table.add_row(*(Text(wording.printable(cell), _STYLES.get(str(cell), "")) for cell in row))
    return table


def _top(title: str, count: int, most: int = _MOST_ROWS) -> str:
    return title if count <= most else f"{title} ({most} of {count:,})"


def _check(result: xr.Dataset) -> Iterable[Table | str]:
    plans = reading.plans(result)
    epoch = reading.epoch(result)
    yield _table(
        _top("Flights", len(plans), 2 * _MOST_ROWS),
        ["Id", "From", "To", "Lowest", "Highest", "Top speed"],
        (
            [
                name,
                *(wording.moment(time, epoch) for time in plan.time[[0, -1]]),
                *(f"{feet:,.0f} ft" for feet in (plan.altitude.min(), plan.altitude.max())),
                f"{plan.speed.max():,.0f} kt",
            ]
            for name, plan in list(plans.items())[: 2 * _MOST_ROWS]
        ),
    )
    if omissions := reading.omissions(result):
        rows = (list(each.values()) for each in omissions)
        yield _table("Aircraft that were not read whole", ["Id", "Fate", "Reason"], rows)
    yield _table(
        "Zones",
        ["Name", "Size"],
        zip(result["zone"].values, reading.zone_sizes(result), strict=True),
    )
    pairs = result["pair"].values
    if not len(pairs):
        yield ""
        yield "No two aircraft come near each other in this window."
        return
    yield _table(
        _top(f"{reading.as_flown(result).capitalize()} closest approaches", len(pairs)),
        ["Pair", "Horizontal", "Vertical", "At"],
        ([name, *reading.approach(result, pair)] for pair, name in enumerate(pairs[:_MOST_ROWS])),
    )


def _analysis(result: xr.Dataset) -> Iterable[Table | str]:
    if reading.is_estimated(result):
        found = sheets.of(result, _MOST_ROWS)
        found[1:1] = filter(
            None, (barrier_sheets.both_risks(result), barrier_sheets.barriers(result))
        )
    elif result.attrs["kind"] == "ratio":
        found = list(ratio_sheets.of(result))
    else:
        found = list(evidence_sheets.of(result, _MOST_ROWS))
    for sheet in found:
        yield _table(sheet.title, sheet.headings, sheet.rows)
        yield from sheet.remarks
