"""The words in which variables are declared: columns, the tables that hold them, and schemas."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property
from typing import Any, NamedTuple, Self

NO_ADVICE = "negligible"
"""This is the message of a bound that is too small to need any more effort."""


class Varying(Enum):
    """A unit that differs between results."""

    PLACE = "nmi, or degrees on the globe"
    ANSWER = "that of what is varied"


class Geographic(NamedTuple):
    """The CF coordinate that a place also gets on the globe."""

    name: str
    standard_name: str
    unit: str


@dataclass(frozen=True)
class Column:
    """One variable. Its dimensions are those of the table that holds it."""

    name: str
    unit: str | Varying | None
    long_name: str
    key: str | None = None
    """Its key in the rows of JSON and CSV. Without one, it is only in the dataset."""
    kind: type = float
    is_coordinate: bool = False
    attrs: Mapping[str, str] = field(default_factory=dict)
    """Further attributes that are the same in every result."""
    utc: str | None = None
    """For a time in minutes, the name of the coordinate that has it as a date, if there is one."""
    geographic: Geographic | None = None

    def keyed(self, key: str | None) -> Self:
        return replace(self, key=key)


def number(name: str, unit: str | Varying | None, long_name: str) -> Column:
    """Declares a number whose JSON key is its name. So do `count` and `text`."""
    return Column(name, unit, long_name, key=name)


def count(name: str, long_name: str) -> Column:
    return Column(name, None, long_name, key=name, kind=int)


def text(name: str, long_name: str) -> Column:
    return Column(name, None, long_name, key=name, kind=str)


class Label(NamedTuple):
    """Repeats in each row of a table a variable that another table declares."""

    key: str
    name: str


class Figure(NamedTuple):
    """A value with the ends of its 95% interval, and what else is known of its quality."""

    value: Column
    lower: Column
    upper: Column
    relative_error: Column | None = None
    status: Column | None = None
    estimate: Column | None = None
    """The value, but 0 where that is only a bound. A table lists this column by itself."""

    @property
    def columns(self) -> list[Column]:
        parts = self.value, self.lower, self.upper, self.relative_error, self.status
        return [each for each in parts if each]


def probability(prefix: str, event: str) -> Figure:
    """Declares the estimate of a probability. Its keys are its names without the prefix."""

    def part(key: str, long_name: str) -> Column:
        return Column(prefix + key, "1", long_name, key)

    subject = f"probability {event}"
    return Figure(
        part("probability", f"{subject}, or its upper bound if there is no estimate"),
        part("lower", f"lower end of the 95% interval of the {subject}"),
        part("upper", f"upper end of the 95% interval of the {subject}"),
        part("relative_error", f"relative standard error of the {subject}"),
        Column(f"{prefix}status", None, f"status of the {subject}", "status", str),
        Column(f"{prefix}estimate", "1", f"{subject}, or 0 if there is only a bound"),
    )


def figure(
    name: str, unit: str, long_name: str, *, key: str | None = None, has_status: bool = False
) -> Figure:
    """Declares a value and its interval. Their keys start with `key`, or else with the name."""
    key = key or name
    status = Column(f"{name}_status", None, f"status of the {long_name}", f"{key}_status", str)
    lower, upper = (
        Column(
            f"{name}_{end}",
            unit,
            f"{end} end of the 95% interval of the {long_name}",
            f"{key}_{end}",
        )
        for end in ("lower", "upper")
    )
    value = Column(name, unit, long_name, key)
    return Figure(value, lower, upper, status=status if has_status else None)


def with_keys(declared: Figure, *keys: str | None) -> Figure:
    """Gives other keys to the value, the two ends and the status, in that order."""
    parts = zip(("value", "lower", "upper", "status"), keys, strict=False)
    return declared._replace(**{part: getattr(declared, part).keyed(key) for part, key in parts})


class Band(NamedTuple):
    """The ends of a figure over the variants of a fitted error model."""

    lower: Column
    upper: Column


def band(prefix: str, unit: str | Varying, subject: str, key_prefix: str = "") -> Band:
    return Band(
        *(
            Column(
                f"{prefix}model_{end}",
                unit,
                f"{end} end of the error model's band of the {subject}",
                f"{key_prefix}model_{end}",
            )
            for end in ("lower", "upper")
        )
    )


class Judgement(NamedTuple):
    verdict: Column
    reason: Column


def judgement(prefix: str, subject: str, key_prefix: str = "") -> Judgement:
    return Judgement(
        text(f"{prefix}verdict", f"verdict on the {subject}").keyed(f"{key_prefix}verdict"),
        text(f"{prefix}reason", f"why that verdict on the {subject} is inconclusive").keyed(
            f"{key_prefix}reason"
        ),
    )


@dataclass(frozen=True)
class Table:
    """Variables that share their dimensions. Those with a key make one table of JSON and CSV."""

    key: str | None
    """Without dimensions it names one object, and the empty key stands for the top level."""
    dims: tuple[str, ...]
    entries: Sequence[Column | Figure | Label | None]
    row_order: tuple[str, ...] = ()
    """The dimensions in the order of the rows, if that differs."""
    is_always_listed: bool = False
    """JSON has it, with no rows, even if the result lacks its variables."""

    def _flattened(self) -> Iterator[Column | Label]:
        for entry in self.entries:
            if isinstance(entry, Figure):
                yield from entry.columns
            elif entry:
                yield entry

    @cached_property
    def columns(self) -> list[Column]:
        return [each for each in self._flattened() if isinstance(each, Column)]

    @cached_property
    def names_by_key(self) -> dict[str, str]:
        if self.key is None:
            return {}
        return {each.key: each.name for each in self._flattened() if each.key}


def stored(dims: tuple[str, ...], *entries: Column | Figure | None) -> Table:
    """Declares variables that are only in the dataset."""
    return Table(None, dims, entries)


@dataclass(frozen=True)
class Schema:
    kind: str
    tables: Sequence[Table]

    @cached_property
    def variables(self) -> dict[str, tuple[Column, Table]]:
        """Each variable's column and table, by its name."""
        found: dict[str, tuple[Column, Table]] = {}
        for table in self.tables:
            for column in table.columns:
                if column.name in found:
                    raise ValueError(f"{self.kind} declares {column.name} twice")
                found[column.name] = column, table
        return found

    @property
    def figures(self) -> list[Figure]:
        entries = (entry for table in self.tables for entry in table.entries)
        return [entry for entry in entries if isinstance(entry, Figure)]


Values = dict[str, Any]
"""What an analysis has found: the values of declared variables, by name."""


class WithAttrs(NamedTuple):
    """Values with attributes that differ between results, such as the size of a cell."""

    values: Any
    attrs: Mapping[str, Any]
