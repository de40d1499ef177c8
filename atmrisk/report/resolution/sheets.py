"""The finding and the tables of `resolve`, as text."""

import math

import xarray as xr

from atmrisk.report import reading, wording
from atmrisk.report.tables.sheet import Sheet, from_columns, with_count
from atmrisk.schema.kinds import resolve as declared


def target(result: xr.Dataset) -> str:
    options = reading.options(result)
    zone = f"“{result['zone'].item()}”"
    if options["rate"]:
        return f"Target of {wording.target(options['rate'])} {rate_unit(result)} for {zone}"
    whose = f" with {options['aircraft']}" if options["aircraft"] else ""
    return f"Target of {wording.target(options['target'])} for each pair{whose} in {zone}"


def rate_unit(result: xr.Dataset) -> str:
    return f"{'accidents' if 'accident_rate' in result else 'entries'} per flight hour"


def outcome(result: xr.Dataset) -> str:
    """Says in a sentence or two how the new plans stand against the target."""
    left = result.sizes["unresolved_pair"]
    if reading.options(result)["rate"]:
        rate = reading.estimate(result, declared.COMPARED_RATE, -1)
        text = f"the rate of the new plans is {rate.in_words}."
    elif left:
        text = f"{wording.counted(left, 'pair')} could not be brought under it."
    else:
        text = "fresh samples and bounds show every pair of the new plans to be under it."
    if reason := result["target_reason"].item():
        text += f" There is no verdict, since {reason}."
    return text


def minutes(cost: float) -> str:
    return f"{cost:,.6g} min"


def what_changes(result: xr.Dataset) -> str:
    delays = result["change_delay"].values
    parts = []
    if delayed := int((delays > 0).sum()):
        parts.append(f"delay {wording.counted(delayed, 'flight')} by {minutes(delays.sum())}")
        parts[-1] += " in all" if delayed > 1 else ""
    if moved := int((result["change_steps"] != 0).sum()):
        parts.append(f"move {wording.counted(moved, 'flight')} to another level")
    return " and ".join(parts) or "change nothing"


def about_the_cost(result: xr.Dataset) -> str:
    cost = result["cost"].item()
    least = result["least_cost"].item()
    if not cost:
        return ""
    options = reading.options(result)
    is_left = result.sizes["unresolved_pair"]
    if (is_left and options["rate"]) or (cost and not least):
        return f"They cost {minutes(cost)}."
    aim = "part the same pairs" if is_left else "meet the target"
    if options.get("winds_change"):
        aim += " in the winds of the filed times"
    if least >= cost:
        return f"They cost {minutes(cost)}, and no cheaper plans {aim}."
    return f"They cost {minutes(cost)}. Plans that {aim} cost at least {minutes(least)}."


def allowance(result: xr.Dataset) -> str:
    options = reading.options(result)
    text = f"leave up to {options['delay']} min later"
    if options["levels"]:
        text += (
            f", and cruise up to {wording.counted(options['levels'], 'level')} of its direction "
            f"higher or lower, at a cost of {minutes(options['level_cost'])} for each"
        )
    moving = options["move"]
    if moving and len(moving) == 1:
        return f"Only {moving[0]} may change. It may {text}."
    return f"Each {f'of {len(moving)} chosen flights' if moving else 'flight'} may {text}."


def comparison(result: xr.Dataset) -> Sheet:
    sides = range(result.sizes["compared"])
    counts = result["compared_over"].values.tolist() if "compared_over" in result else []
    columns = {
        "Plans": [name.capitalize() for name in reading.texts(result, "compared_name")],
        "Changed": [f"{each:,}" for each in result["compared_flights"].values],
        "Delay": list(map(minutes, result["compared_delay"].values)),
        "Cost": list(map(minutes, result["compared_cost"].values)),
        "Pairs over": [f"{each:,}" for each in counts],
        "Expected pairs": [
            reading.estimate(result, declared.COMPARED_PAIRS, n).marked for n in sides
        ],
        "Per flight hour": [
            reading.estimate(result, declared.COMPARED_RATE, n).marked for n in sides
        ],
    }
    if not reading.options(result)["levels"]:
        del columns["Delay"]
    return from_columns("Before and after", columns)


def _level(feet: float) -> str:
    return f"FL{round(feet / 100):03}"


def in_words(result: xr.Dataset, prefix: str, row: int) -> str:
    """Words a change or a choice as an instruction."""
    delay, feet, cruise = (
        result[f"{prefix}_{key}"].values[row] for key in ("delay", "level", "cruise")
    )
    parts = []
    if delay:
        parts.append(f"leave {delay} min later")
    if feet and math.isfinite(cruise):
        parts.append(f"file {_level(cruise)}")
    return " and ".join(parts) or "fly as filed"


def choices(result: xr.Dataset) -> Sheet | None:
    rows = range(result.sizes.get("choice", 0))
    if not rows:
        return None
    columns = {
        "Choice": [in_words(result, "choice", row) for row in rows],
        "Cost": list(map(minutes, result["choice_cost"].values)),
        "Riskiest pair": [reading.estimate(result, declared.CHOICE, n).marked for n in rows],
        "Any pair": [reading.estimate(result, declared.CHOICE_WHOLE, n).marked for n in rows],
    }
    return from_columns(f"Choices for {result['choice_id'].values[0]}", columns)


def changes(result: xr.Dataset, most: int) -> Sheet | None:
    count = result.sizes["change"]
    if not count:
        return None
    shown = result[[column.name for column in declared.CHANGES.columns]].isel(change=slice(most))
    epoch = reading.epoch(result)
    levels = zip(shown["change_cruise"].values, shown["change_level"].values, strict=True)
    columns = {
        "Flight": reading.texts(shown, "change_id"),
        "Delay": [f"{each} min" if each else "" for each in shown["change_delay"].values],
        "Starts at": [wording.moment(each, epoch) for each in shown["change_time"].values],
        "Level": [f"{_level(new - feet)} to {_level(new)}" if feet else "" for new, feet in levels],
    }
    remarks = ["The file changes.csv lists all of them."] if count > most else []
    return from_columns(with_count("Changes", count, most), columns, remarks)


def unresolved(result: xr.Dataset, most: int) -> Sheet | None:
    count = result.sizes["unresolved_pair"]
    if not count:
        return None
    a, b, advice = (reading.texts(result, f"unresolved_{key}") for key in ("a", "b", "advice"))
    rows = [
        [f"{a[n]} / {b[n]}", reading.estimate(result, declared.UNRESOLVED, n).marked, advice[n]]
        for n in range(min(count, most))
    ]
    title = (
        "Pairs that carry the rate" if reading.options(result)["rate"] else "Pairs that are left"
    )
    remarks = []
    if "neither may move" in advice:
        remarks.append("To part a pair of which neither may move, add one of them to --move.")
        if len(reading.options(result)["move"] or ()) == 1:
            remarks.append("With --aircraft in place of --move, only that flight's pairs count.")
    headings = ["Pair", "Probability", "Why, and what would help"]
    return Sheet(with_count(title, count, most), headings, rows, remarks)
