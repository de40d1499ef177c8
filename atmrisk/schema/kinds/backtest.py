"""The variables of a result of `backtest`."""

from atmrisk.schema import shared
from atmrisk.schema.declarations import Column, Schema, Table, count, figure, text

LOG_LOSS = figure("log_loss", "1", "mean of minus the log of the chance given to what happened")
BRIER = figure("brier", "1", "mean squared error of the forecasts")

DECADES = Table(
    "decades",
    ("decade",),
    [
        Column("decade_from", "1", "lowest forecast of the decade", "from"),
        Column("decade_to", "1", "highest forecast of the decade", "to"),
        count("decade_forecasts", "count of the decade's forecasts").keyed("forecasts"),
        Column("decade_expected", "1", "expected count of passes", "expected"),
        count("decade_observed", "observed count of passes").keyed("observed"),
        count("decade_lower", "lower end of the 95% range of that count").keyed("lower"),
        count("decade_upper", "upper end of the 95% range of that count").keyed("upper"),
        Column("decade_holds", None, "whether the count is within its range", "holds", bool),
    ],
)
RELIABILITY = Table(
    "reliability",
    ("reliability",),
    [
        count("reliability_forecasts", "count of the forecasts in a bin").keyed("forecasts"),
        Column("reliability_forecast", "1", "mean forecast of the bin", "forecast"),
        Column("reliability_observed", "1", "share of the bin's pairs that passed", "observed"),
        Column("reliability_lower", "1", "lower end of the 95% interval of that share", "lower"),
        Column("reliability_upper", "1", "upper end of the 95% interval of that share", "upper"),
    ],
)
FORECASTS = Table(
    "forecasts",
    ("forecast",),
    [
        text("forecast_a", "first aircraft of the forecast").keyed("a"),
        text("forecast_b", "second aircraft of the forecast").keyed("b"),
        shared.instant("forecast", "time at which the forecast is made"),
        Column("forecast_probability", "1", "forecast chance of a pass", "probability"),
        Column("forecast_miss", "nmi", "least distance if both fly straight on", "miss"),
        Column("forecast_distance", "nmi", "least distance as flown", "distance"),
        Column("forecast_happened", None, "whether the pair passed", "happened", bool),
    ],
)

SCHEMA = Schema(
    "backtest",
    [Table("", (), [LOG_LOSS, BRIER]), DECADES, RELIABILITY, FORECASTS, *shared.SCENARIO],
)
