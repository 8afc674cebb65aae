"""The dashboard of the market itself, from history's public tables."""

from typing import Any

from grafana_foundation_sdk.builders import candlestick, dashboard, table, timeseries
from grafana_foundation_sdk.models.dashboard import DataSourceRef, VariableRefresh

KIND = "grafana-postgresql-datasource"
SOURCE = DataSourceRef(type_val=KIND, uid="${history}")
IN_RANGE = "$__unixEpochNanoFilter(at)"
CHOSEN = "symbol = ${symbol:sqlstring}"
STEP = "(greatest($__interval_ms / 60000, 1) * 60000000000)"
BUCKET = f"to_timestamp(at / {STEP} * {STEP} / 1000000000) AS time"
TIME = "to_timestamp(at / 1e9) AS time"
CANDLES, PRINTS, NOTICES = (f'"$schema".{name}' for name in ("candles", "prints", "notices"))
FIRST, LAST = "(array_agg(open ORDER BY at))[1]", "(array_agg(close ORDER BY at DESC))[1]"
PRICES = f"{FIRST} / 1e6 AS open, max(high) / 1e6 AS high, min(low) / 1e6 AS low, {LAST} / 1e6 AS close"


class Sql:
    """The SDK has no builder for PostgreSQL's queries."""

    def __init__(self, text: str, shape: str) -> None:
        self.text = text
        self.shape = shape

    def build(self) -> dict[str, Any]:
        return {"refId": "A", "rawQuery": True, "editorMode": "code", "format": self.shape, "rawSql": self.text}


def panel(kind: Any, title: str, text: str, span: int = 12, shape: str = "table") -> Any:
    return kind.Panel().title(title).datasource(SOURCE).span(span).height(9).with_target(Sql(text, shape))


def panels() -> list[Any]:
    return [
        panel(
            table,
            "Instruments in this period",
            f"SELECT symbol, {PRICES}, round(100.0 * {LAST} / nullif({FIRST}, 0) - 100, 2) AS change_percent, "
            "sum(volume) AS volume, sum(turnover) / 1e6 AS turnover, sum(trades) AS trades "
            f"FROM {CANDLES} WHERE {IN_RANGE} GROUP BY symbol ORDER BY turnover DESC",
            span=24,
        ),
        panel(
            candlestick,
            "$symbol: price and volume",
            f"SELECT {BUCKET}, {PRICES}, sum(volume) AS volume "
            f"FROM {CANDLES} WHERE {CHOSEN} AND {IN_RANGE} GROUP BY 1 ORDER BY 1",
        ),
        panel(
            table,
            "$symbol: latest trades",
            f"SELECT {TIME}, trade_id, kind, price / 1e6 AS price, quantity, flags "
            f"FROM {PRINTS} WHERE {CHOSEN} AND {IN_RANGE} ORDER BY at DESC, number DESC LIMIT 100",
        ),
        panel(
            timeseries,
            "Turnover, all instruments",
            f"SELECT {BUCKET}, sum(turnover) / 1e6 AS turnover FROM {CANDLES} WHERE {IN_RANGE} GROUP BY 1 ORDER BY 1",
            shape="time_series",
        ),
        panel(
            table,
            "Phases, auctions and notices",
            f"SELECT {TIME}, symbol, event, body FROM {NOTICES} WHERE {IN_RANGE} AND event <> 'secret' "
            "ORDER BY at DESC, number DESC LIMIT 100",
        ),
    ]


def board() -> Any:
    made = dashboard.Dashboard("corro: prices").uid("corro-prices").tags(["corro"]).refresh("1m").time("now/d", "now")
    made.with_variable(dashboard.DatasourceVariable("history").type(KIND))
    for name, label, text in (
        ("schema", "Venue", "SELECT schemaname FROM pg_tables WHERE tablename = 'candles' ORDER BY 1"),
        ("symbol", "Instrument", f"SELECT DISTINCT symbol FROM {CANDLES} ORDER BY 1"),
    ):
        variable = dashboard.QueryVariable(name).label(label).datasource(SOURCE).query(text)
        made.with_variable(variable.refresh(VariableRefresh.ON_DASHBOARD_LOAD))
    for each in panels():
        made.with_panel(each)
    return made
