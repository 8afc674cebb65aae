"""schemathesis against the served OpenAPI document. CORRO_EXAMPLES sets how long."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.live.support import AT

CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,response_headers_conformance,"
    "response_schema_conformance,negative_data_rejection,unsupported_method"
)


@pytest.mark.parametrize("role", ["member", "supervisor"])
def test_no_server_error_and_no_mismatch(stopped, tmp_path, role):
    venue = stopped.start("--at", AT, "--rate-limit", 100_000)
    member, symbol = venue.admit(name="BANK"), venue.share("ACME")
    for id, side, quantity in [("1", "buy", 10), ("2", "sell", 4)]:
        member.order(symbol, id, side, quantity, "10")
    (tmp_path / "schemathesis.toml").write_text(
        '[parameters]\n"path.symbol" = "ACME"\n"path.id" = "1"\n"query.member" = "BANK"\n'
    )
    examples = os.environ.get("CORRO_EXAMPLES")
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{venue.url}/openapi.json", "--checks", CHECKS]
    command += ["--phases", "coverage,fuzzing" if examples else "fuzzing", "--max-examples", examples or "5"]
    command += ["--header", f"Authorization: Bearer {member.key if role == 'member' else venue.key}"]
    command += ["--seed", "1", "--suppress-health-check", "all", "--request-timeout", "60", "--no-color"]
    command += [
        "--exclude-path-regex" if role == "member" else "--include-path-regex",
        "supervision|navs|members|audit",
    ]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=3000)
    assert result.returncode == 0, result.stdout[-6000:]
