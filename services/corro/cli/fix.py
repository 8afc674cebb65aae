"""The commands for FIX users."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from corro.cli.text import printable, write
from corro_messages.errors import CorroError

if TYPE_CHECKING:
    from corro_certification.examiner import Instruction
    from corro_certification.run import Report, Result

app = typer.Typer(help="For those who connect over FIX.", no_args_is_help=True)


class Version(StrEnum):
    FIX50SP2 = "FIX50SP2"
    FIXT11 = "FIXT11"
    FIX44 = "FIX44"


@app.command()
def dictionary(
    version: Annotated[
        Version,
        typer.Argument(case_sensitive=False, help="FIX 5.0 SP2's messages, their transport FIXT.1.1, or FIX 4.4."),
    ] = Version.FIX50SP2,
) -> None:
    """Print the venue's dictionary as QuickFIX XML."""
    from corro_gateway.fix.dictionary import xml

    print(xml(version), end="")


@app.command()
def certify(
    member: Annotated[str, typer.Option(help="Your engine's SenderCompID.", metavar="NAME")] = "BROKER",
    host: Annotated[str, typer.Option(help="The address to listen on.", metavar="ADDRESS")] = "127.0.0.1",
    port: Annotated[int, typer.Option(help="For FIX; 0 takes a free one.", metavar="N", min=0, max=65535)] = 9878,
    skip: Annotated[
        list[str] | None, typer.Option(help="A step for what you will not use. Can be repeated.", metavar="STEP")
    ] = None,
    wait: Annotated[int, typer.Option(help="Seconds for each thing to do.", metavar="N", min=1, max=3600)] = 300,
    json: Annotated[bool, typer.Option("--json", help="Print JSON lines, with each step's messages.")] = False,
) -> None:
    """Lead your FIX engine through the conformance test, on a test venue. Ends with status 1 unless it passes."""
    from msgspec.json import encode

    from corro.live.certification import certify
    from corro_certification.examiner import ISINS
    from corro_certification.run import Certification
    from corro_certification.steps import STEPS
    from corro_gateway.server import listen
    from corro_messages.units import MAX_NAME

    if not 1 <= len(member) <= MAX_NAME or not member.isprintable() or member.startswith("("):
        raise CorroError(f"--member has 1 to {MAX_NAME} printable characters, and does not start with a bracket")
    if unknown := [name for name in skip or () if name not in STEPS or name == "logon"]:
        raise CorroError(f"--skip {unknown[0]}: the steps that can be skipped are {', '.join(list(STEPS)[1:])}")

    def tell(news: "Instruction | Result | Report") -> None:
        write(encode(news) + b"\n" if json else "".join(f"{printable(line)}\n" for line in _lines(news)).encode())

    certification = Certification(member, skip or (), wait, tell)
    with listen(host, port) as listener:
        port, password = listener.getsockname()[1], certification.password
        settings = {"host": host, "port": port, "SenderCompID": member, "TargetCompID": "CORRO", "Password": password}
        if json:
            write(encode({"type": "settings", **settings, "instruments": ISINS}) + b"\n")
        else:
            print("Connect your engine, with FIX 4.4 or FIX 5.0 SP2:")
            print(*(f"  {name:<14}{value}" for name, value in settings.items()), sep="\n")
            print(f"The instruments are {' and '.join(f'{symbol} ({isin})' for symbol, isin in ISINS.items())}.")
            print("Ctrl-C ends the test, and reports what has passed.", flush=True)
        certify(certification, listener)
    tell(report := certification.report())
    raise typer.Exit(0 if report.passed else 1)


def _lines(news: "Instruction | Result | Report") -> list[str]:
    from corro_certification.examiner import Instruction
    from corro_certification.run import Result

    if isinstance(news, Instruction):
        tags = " ".join(f"{tag}={value}" for tag, value in news.send.items())
        return [f"{news.step}: {news.text}{f'  [{tags}]' if tags else ''}"]
    if isinstance(news, Result):
        return [f"{news.step}: {news.outcome}{f': {news.cause}' if news.cause else ''}", ""]
    rows = [f"  {each.step:<21}{each.outcome:<13}{each.cause or each.shows}" for each in news.steps]
    count, verdict = sum(each.outcome == "passed" for each in news.steps), "passed" if news.passed else "did not pass"
    head = f"Conformance test of {news.member}{f', on {news.version}' if news.version else ''}"
    skipped = sum(each.outcome == "skipped" for each in news.steps)
    scope = f", for those alone: {skipped} were skipped" if skipped and news.passed else ""
    return [head, *rows, f"{news.member} {verdict}: {count} of {len(rows)} steps passed{scope}."]
