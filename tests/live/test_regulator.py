"""Short codes, the regulator's files and a case's evidence, on a running venue."""

import re

from corro_simulation.market import invented_isin, invented_lei
from tests.live.support import ok, refused, until
from tests.reports.regulator import entries, text
from tests.support import corro

PERSON = "ES87654321X"
TODAY = {"date": "2024-03-04"}


def test_short_codes_reach_the_report_and_can_be_erased(venue, tmp_path):
    isin, member, other = invented_isin("CODES"), venue.admit(), venue.admit()
    symbol = venue.share(isin=isin, name="Codes", cfi="esvufr", issuer_lei=invented_lei("CODES"))
    (table := tmp_path / "codes.csv").write_text(f"code,kind,identifier\n7,person,{PERSON}\n8,pending,\n")
    assert (
        corro("upload", "short_codes", table, "--url", venue.url, "--key", member.key).stdout == "Kept 2 short codes.\n"
    )
    assert [each["code"] for each in member.items("/v1/short_codes")] == [7, 8]
    assert other.items("/v1/short_codes") == []
    assert refused(other.get("/v1/short_codes", params={"member": member.name})) == (403, "forbidden")
    assert refused(member.post("/v1/short_codes", json={"codes": [{"code": 9, "kind": "lei"}]})) == (400, "invalid")
    ok(other.order(symbol, "1", "sell", 10, "10"))
    outcome = ok(member.order(symbol, "1", "buy", 10, "10", client=7, direct_access=True))
    code = outcome["events"][-1]["transaction_id"]
    assert re.fullmatch("[A-Z0-9]{1,52}", code)
    (shown,) = member.items(f"/v1/instruments/{symbol}/trades")
    assert [shown[name] for name in ("transaction_id", "isin", "mic", "currency")] == [code, isin, "GROW", "EUR"]

    def report():
        return venue.supervisor.get("/v1/supervision/regulator/orders", params=TODAY)

    assert report().headers["content-type"] == "application/xml"
    fill = next(each for each in entries(report().content) if text(each, "OrdrData/TxData/TxId") == code)
    assert [text(fill, f"OrdrData/{path}") for path in ("ClntId/Prsn/Id", "DrctElctrncAccs")] == [PERSON, "true"]
    assert "<ClssfctnTp>ESVUFR<" in venue.supervisor.get("/v1/supervision/regulator/instruments", params=TODAY).text
    assert refused(member.get("/v1/supervision/regulator/orders", params=TODAY)) == (403, "forbidden")
    ok(member.delete("/v1/short_codes/7"))
    assert f"whom the short code 7 of {member.name} stands for" in report().text
    assert [path for path in venue.folder.rglob("*") if path.is_file() and PERSON.encode() in path.read_bytes()] == []


def test_a_case_has_its_evidence_and_its_draft(venue):
    symbol, member = venue.share(), venue.admit()
    ok(venue.admit().order(symbol, "1", "buy", 100, "9.9"))
    for side in ("sell", "buy"):
        ok(member.order(symbol, side, side, 5000, "10", client=7))
    cases = until(
        lambda: [each for each in ok(venue.supervisor.get("/v1/supervision/cases")) if each.get("client") == 7]
    )
    path = f"/v1/supervision/cases/{cases[0]['id']}"
    found = ok(venue.supervisor.get(f"{path}/evidence"))
    assert found["alert"] == cases[0]
    assert [(each["side"], each["quantity"]) for each in found["trades"]] == [("both", 5000)]
    assert [each["event"] for each in found["records"]] == ["NEWO", "NEWO", "FILL", "FILL"]
    assert found["book"][-1]["bids"] == [["9.9", 100]]
    assert "Wash trades" in venue.supervisor.get(f"{path}/report").text
    assert refused(venue.supervisor.get("/v1/supervision/cases/A999/evidence")) == (404, "not_found")
    assert refused(member.get(f"{path}/evidence")) == (403, "forbidden")
