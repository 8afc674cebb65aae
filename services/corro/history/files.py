"""History's side of the routes that read an uploaded file, or write a bulletin as one."""

import asyncio

import msgspec

from corro_api import queries
from corro_api.answers import Answer, invalid
from corro_history.answering import Topic
from corro_history.pages import Pages
from corro_messages import api
from corro_messages.clock import Zone
from corro_messages.errors import CorroError
from corro_messages.writing import command_text
from corro_reports.bulletin import Bulletin, as_csv
from corro_rulebook.schema import Rulebook


def topics(pages: Pages) -> dict[str, Topic]:
    def bulletin(query: queries.Query, date: str) -> Answer:
        return Answer(200, as_csv(msgspec.json.decode(pages.bulletin(query, date).body, type=Bulletin)))

    async def preview(query: queries.Query, upload: str, rulebooks: str) -> Answer:
        return await asyncio.to_thread(_preview, upload, rulebooks, pages.zone)

    return {"bulletin_csv": Topic(queries.Query, None, bulletin), "preview": Topic(queries.Query, None, preview)}


def _preview(body: str, rulebooks: str, zone: Zone) -> Answer:
    import corro_files as files
    from corro_tables.source import Source

    notes: list[str] = []
    try:
        upload = msgspec.json.decode(body, type=api.Upload)
        own = msgspec.json.decode(rulebooks, type=list[Rulebook])
        read = files.read_instruments if upload.kind == "instruments" else files.read_members
        found = read(
            Source(upload.name, upload.content), files.Options(upload.decimal, rulebooks=own, note=notes.append)
        )
    except msgspec.DecodeError as error:
        raise invalid(f"the body: {str(error)[:200].replace('$.', '')}") from None
    except CorroError as error:
        raise invalid("\n".join(map(str, error.args))) from None
    texts = [{name: value for name, value in command_text(each, zone).items() if name != "at"} for each in found]
    return Answer(200, msgspec.json.encode(api.Preview(texts, notes)))
