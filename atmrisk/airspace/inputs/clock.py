"""A scenario's clock: minutes, counted from a date and time when the traffic is recorded."""

import re
from datetime import UTC, date, datetime, time, timedelta

from atmrisk.airspace.inputs import units


def read(moment: object, epoch: datetime | None) -> float:
    """Returns the minutes on the clock for `"30 min"`, `"12:30"` or `"2018-08-01 12:30"`.

    Times of day are UTC.
    """
    if isinstance(moment, str) and re.search(r"\d:\d|\d-\d\d-\d", moment):
        moment = _parse(moment.strip())
    if not isinstance(moment, date | time):
        return units.TIME.parse(moment)
    if epoch is None:
        raise ValueError('this scenario has no date; give a time from its start, as in "5 min"')
    if isinstance(moment, time):
        moment = datetime.combine(epoch.date(), moment, moment.tzinfo or UTC)
        # A recording that runs past midnight has its early hours on the next day.
        if moment < epoch - timedelta(hours=6):
            moment += timedelta(days=1)
    elif not isinstance(moment, datetime):
        moment = datetime.combine(moment, time())
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - epoch).total_seconds() / 60


def _parse(text: str) -> datetime | time:
    try:
        if re.match(r"\d\d?:", text):
            return time.fromisoformat(text if text[1] != ":" else f"0{text}")
        return datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f'{text!r} is not a time; write "12:30" or "2018-08-01 12:30"') from None


def show(minutes: float, epoch: datetime | None) -> str:
    if epoch is None:
        return f"{minutes:.4g} min"
    return f"{epoch + timedelta(seconds=round(60 * minutes)):%Y-%m-%d %H:%M:%S} UTC"


def utc_seconds(moment: datetime) -> float:
    """Returns the seconds since 1970. A time without a zone is taken to be UTC."""
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
