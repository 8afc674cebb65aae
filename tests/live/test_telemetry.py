"""The metrics and logs of `corro up`."""

import io
import json
import logging

from prometheus_client.parser import text_string_to_metric_families

from corro_gateway.keys import new_key
from corro_telemetry.logs import JsonLines
from tests.live.support import AT, ok
from tests.support import corro, refusal


def scrape(venue):
    families = text_string_to_metric_families(venue.party().get("/metrics").text)
    return {(s.name.removeprefix("corro_"), *s.labels.values()): s.value for each in families for s in each.samples}


def test_the_metrics_count_what_happened_and_no_label_grows_with_orders(stopped):
    venue = stopped.start("--at", AT)
    symbol, member = venue.share(), venue.admit()
    ok(member.order(symbol, "b", "buy", 300, "10.1"))
    ok(member.order(symbol, "s", "sell", 200, "10"))
    member.order(symbol, "off", "sell", 1, "10.001")
    member.post("/v1/orders", content="{")
    block = {"symbol": symbol, "kind": "block", "side": "buy", "counterparty": member.name, "quantity": 2000}
    ok(member.post("/v1/reports", json=block | {"id": "r", "price": "12", "capacity": "DEAL", "defer": True}))
    with member.session():
        found = scrape(venue)
    wanted = {
        ("commands_total", "order"): 3,
        ("refusals_total", "tick"): 1,
        ("turned_away_total", "invalid"): 1,
        ("trades_total", "continuous", "growth"): 1,
        ("turnover_total", "growth"): 2020,  # the deferred block is not in it
        ("instruments", "continuous", "growth"): 1,
        ("live_orders",): 1,
        ("sessions", "websocket"): 1,
        ("alerts_total", "far_block"): 1,
        ("open_cases", "alert", "far_block"): 1,
        ("leader", "sequencer"): 1,
        ("lag_seconds", "matching"): 0,
        ("answer_seconds_count", "api"): 9,
    }
    assert {key: found.get(key) for key in wanted} == wanted
    other = venue.admit()
    for id in range(20):
        ok(other.order(venue.share(), str(id), "buy", 1, "10"))
    assert scrape(venue).keys() == found.keys()


def test_a_line_of_the_log_is_json_and_holds_no_key():
    (key, _), stream, log = new_key("A"), io.StringIO(), logging.Logger("test")
    log.addHandler(logging.StreamHandler(stream))
    log.handlers[0].setFormatter(JsonLines("risk"))
    log.error("it sent\n%s", key, exc_info=ValueError(key), extra={"seq": 7})
    line = json.loads(stream.getvalue())
    assert (line["service"], line["seq"], line["text"]) == ("risk", 7, f"it sent\n{key[:19]}...")
    assert key[19:] not in stream.getvalue()


def test_a_sampling_ratio_that_is_none_is_named(tmp_path):
    traced = {"OTEL_EXPORTER_OTLP_ENDPOINT": "http://127.0.0.1:9", "OTEL_TRACES_SAMPLER_ARG": "half"}
    assert refusal(corro("up", "--data", tmp_path, "--port", 0, env=traced)).startswith("OTEL_TRACES_SAMPLER_ARG is")
