"""Writes the dashboards: `python -m deploy.grafana.build`."""

from pathlib import Path
from typing import Any

from grafana_foundation_sdk.builders import common, dashboard, prometheus, stat, timeseries
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models.common import BigValueColorMode, LegendDisplayMode, LegendPlacement, StackingMode
from grafana_foundation_sdk.models.dashboard import DataSourceRef, Threshold, ThresholdsMode, VariableRefresh

from deploy.grafana import prices

FOLDER = Path(__file__).parent / "dashboards"
SOURCE = DataSourceRef(type_val="prometheus", uid="${source}")


def series(name: str, *matchers: str) -> str:
    return "corro_" + name + "{" + ", ".join(['venue=~"$venue"', *matchers]) + "}"


def rate(name: str, *matchers: str) -> str:
    return f"rate({series(name, *matchers)}[$__rate_interval])"


def increase(name: str) -> str:
    return f"increase({series(name)}[$__range])"


def once(expression: str, by: str = "") -> str:
    """Every gateway counts the whole venue, so their figures must not be added up."""
    return f"max by ({by}) (sum by ({', '.join(filter(None, ['instance', by]))}) ({expression}))"


def quantile(share: float, by: str = "") -> str:
    return f"histogram_quantile({share}, sum by (le{by and ', '}{by}) ({rate('answer_seconds_bucket')}))"


def figure(title: str, expression: str, unit: str = "short", **colours: float | None) -> Any:
    """`colours` are each the value from which it applies, rising."""
    steps = [Threshold(value=value, color=colour) for colour, value in (colours or {"text": None}).items()]
    panel = stat.Panel().title(title).datasource(SOURCE).unit(unit).span(4).height(4)
    panel.color_mode(BigValueColorMode.VALUE).reduce_options(common.ReduceDataOptions().calcs(["last"]))
    panel.thresholds(dashboard.ThresholdsConfig().mode(ThresholdsMode.ABSOLUTE).steps(steps))
    return panel.with_target(
        prometheus.Dataquery().ref_id("A").expr(expression).instant()
    )  # a range would show the past


def graph(title: str, lines: dict[str, str], unit: str = "short", stacked: bool = False) -> Any:
    """`lines` are expressions by their legend."""
    legend = common.VizLegendOptions().show_legend(True).display_mode(LegendDisplayMode.LIST)
    panel = timeseries.Panel().title(title).datasource(SOURCE).unit(unit).min(0).span(12).height(8)
    panel.legend(legend.placement(LegendPlacement.BOTTOM)).fill_opacity(35 if stacked else 8)
    panel.stacking(common.StackingConfig().mode(StackingMode.NORMAL if stacked else StackingMode.NONE))
    for name, (label, expression) in zip("ABCD", lines.items(), strict=False):
        panel.with_target(prometheus.Dataquery().ref_id(name).expr(expression).legend_format(label))
    return panel


def market() -> list[Any]:
    return [
        figure("Instruments", once(series("instruments"))),
        figure("In auction", once(series("instruments", 'phase=~".*auction|.*extension"'))),
        figure("Stopped", once(series("instruments", 'phase=~"halted|suspended"')), green=None, red=1),
        figure("Live orders", once(series("live_orders"))),
        figure("Trades in this period", once(increase("trades_total"))),
        figure("Turnover in this period", once(increase("turnover_total"))),
        graph("Instruments by phase", {"{{phase}}": once(series("instruments"), "phase") + " > 0"}, stacked=True),
        graph("Turnover a minute", {"{{segment}}": "60 * " + once(rate("turnover_total"), "segment")}, stacked=True),
        graph("Commands", {"{{do}}": once(rate("commands_total"), "do")}, "ops", stacked=True),
        graph("Trades a minute", {"{{kind}}": "60 * " + once(rate("trades_total"), "kind")}, stacked=True),
        graph("Refusals by the market's rules", {"{{reason}}": once(rate("refusals_total"), "reason")}, "ops"),
        graph("Members' sessions", {"{{protocol}}": f"sum by (protocol) ({series('sessions')})"}, stacked=True),
    ]


def pipeline() -> list[Any]:
    def best(name: str) -> str:
        return f"min by (stage) ({series(name)})"

    ours = '{job="corro", venue=~"$venue"}'
    processor = f"rate(process_cpu_seconds_total{ours}[$__rate_interval])"
    stages = f"* on (instance) group_left (stage) topk by (instance) (1, {series('ready')} * 0 + 1)"
    lately = f"max_over_time({series('ready')}[6h]) unless on (venue) corro_expected"
    wanted = f"group by (stage) ({series('expected')} or ({lately}))"
    return [
        figure("Stages not ready", f"sum(1 - (max by (stage) ({series('ready')}) or 0 * {wanted}))", green=None, red=1),
        figure("Leading sequencers", f"sum({series('leader')}) or vector(0)", red=None, green=1),
        figure("Stuck", f"sum({series('stuck')})", green=None, red=1),
        figure("Longest lag", f"max({best('lag_seconds')})", "s", green=None, red=3),
        figure("Answer, p99", quantile(0.99), "s", green=None, red=0.5),
        figure("Records in the log", f"max({series('last_command')})"),
        graph("Order to answer", {f"p{n} {{{{protocol}}}}": quantile(n / 100, "protocol") for n in (50, 99)}, "s"),
        graph("Each stage's lag behind its input", {"{{stage}}": best("lag_seconds")}, "s"),
        graph("Commands through each stage", {"{{stage}}": f"max by (stage) ({rate('last_command')})"}, "ops"),
        graph("Turned away by gateways", {"{{reason}}": f"sum by (reason) ({rate('turned_away_total')})"}, "ops"),
        graph("Ready instances", {"{{stage}}": f"sum by (stage) ({series('ready')})"}, stacked=True),
        graph("Age of the newest snapshot", {"{{stage}}": best("snapshot_age_seconds")}, "s"),
        graph("Processor", {"{{stage}} {{instance}}": f"{processor} {stages}"}, "percentunit"),
        graph("Memory", {"{{stage}} {{instance}}": f"process_resident_memory_bytes{ours} {stages}"}, "bytes"),
    ]


def supervision() -> list[Any]:
    def cases(case: str, by: str = "") -> str:
        return once(series("open_cases", f'case="{case}"'), by)

    return [
        figure("Open alerts", cases("alert"), green=None, red=1),
        figure("Open findings", cases("finding"), green=None, orange=1),
        figure("Notices to send", cases("regulator_notice"), green=None, orange=1),
        figure("Held auctions", once(series("instruments", 'phase="held_auction"')), green=None, red=1),
        figure("Volatility auctions", once(series("instruments", 'phase="volatility_auction"'))),
        figure("Providers not quoting", once(series("providers", 'state="absent"')), green=None, orange=1),
        graph("Alerts raised, a minute", {"{{kind}}": "60 * " + once(rate("alerts_total"), "kind")}, stacked=True),
        graph("Open findings", {"{{kind}}": cases("finding", "kind")}, stacked=True),
        graph("Providers", {"{{state}}": once(series("providers"), "state")}, stacked=True),
        graph("Highest order-to-trade ratio, by number", {"ratio": f"max({series('highest_order_to_trade_ratio')})"}),
    ]


def documents() -> dict[str, str]:
    """By file name."""
    found = {}
    for panels in (market, pipeline, supervision):
        name = panels.__name__
        venues = dashboard.QueryVariable("venue").label("Venue").datasource(SOURCE)
        venues.query('label_values({__name__=~"corro_ready|corro_expected"}, venue)').refresh(
            VariableRefresh.ON_DASHBOARD_LOAD
        )
        board = dashboard.Dashboard(f"corro: {name}").uid(f"corro-{name}").tags(["corro"]).refresh("10s")
        board.time("now-3h", "now").with_variable(dashboard.DatasourceVariable("source").type("prometheus"))
        board.with_variable(venues)
        for panel in panels():
            board.with_panel(panel)
        found[name] = board
    found["prices"] = prices.board()
    encoder = JSONEncoder(sort_keys=True, indent=1)
    return {f"{name}.json": encoder.encode(board.build()) + "\n" for name, board in found.items()}


if __name__ == "__main__":
    for file, text in documents().items():
        (FOLDER / file).write_text(text)
