"""The parameters of the routes that read history. History checks them, and the OpenAPI document is made from them."""

import datetime as dt
import re
from fractions import Fraction
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from corro_api.answers import invalid
from corro_messages import public
from corro_messages.api import Status
from corro_messages.commands import name_of
from corro_messages.units import MAX_NAME

MAX_PAGE = 1000
NOT_NOTICES = (public.Depth, public.Print, public.Indicative, public.Provider)
NOT_FINDINGS = (public.LiveOtr, public.LivePresence)


def _written_like(pattern: str, example: str) -> BeforeValidator:
    """pydantic would also take a number for a date."""

    def check(text: str) -> str:
        if not re.fullmatch(pattern, text, re.ASCII | re.IGNORECASE):
            raise ValueError(f"write it like {example}")
        return text

    return BeforeValidator(check)


def _whole(text: str) -> int:
    """As JSON writes a number."""
    if not re.fullmatch(r"-?\d{1,20}(\.\d{1,20})?([eE][+-]?\d\d?)?", text, re.ASCII) or Fraction(text).denominator > 1:
        raise ValueError("write it like 25")
    return int(Fraction(text))


WHOLE = BeforeValidator(_whole)
Name = Annotated[str, Field(min_length=1, max_length=MAX_NAME)]
Date = Annotated[dt.date, _written_like(r"\d{4}-\d\d-\d\d", "2024-03-04")]

if TYPE_CHECKING:
    NoticeName = str
    FindingName = str
else:
    NoticeName = Literal[tuple(name_of(kind) for kind in public.FEED_EVENTS if kind not in NOT_NOTICES)]
    FindingName = Literal[tuple(name_of(kind) for kind in public.SUPERVISION_EVENTS if kind not in NOT_FINDINGS)]


class Query(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @classmethod
    def read(cls, parameters: dict[str, str]) -> Self:
        """Raises Refused."""
        for name in cls.model_fields:
            if parameters.get(name, "").lower() == "null":
                raise invalid(f"the query: `{name}` cannot be null; leave it out")
        try:
            return cls.model_validate(parameters)
        except ValidationError as error:
            first, known = error.errors()[0], ", ".join(cls.model_fields) or "no parameters"
            name, cause = str(first["loc"][0])[:40], first["msg"].removeprefix("Value error, ")
            raise invalid(f"the query: `{name}`: {cause[0].lower()}{cause[1:]}; this route takes {known}") from None

    @classmethod
    def parameters(cls) -> list[dict[str, Any]]:
        """As OpenAPI has them. A query has no null."""
        whole, found = cls.model_json_schema(), []
        for name, field in whole["properties"].items():
            schema = field.get("anyOf", [field])[0] | {key: field[key] for key in ("description",) if key in field}
            schema = {key: value for key, value in schema.items() if key != "title" and value is not None}
            if "enum" in schema:
                del schema["type"]
            required = name in whole.get("required", ())
            found.append({"name": name, "in": "query", "required": required, "schema": schema})
        return found


class Paged(Query):
    after: Annotated[int, Field(ge=0, le=2**62, description="The last page's `next`."), WHOLE] | None = None
    limit: Annotated[int, Field(ge=1, le=MAX_PAGE), WHOLE] = 100
    newest_first: Annotated[bool, _written_like("true|false|1|0", "true")] = False


class OneOrder(Query):
    member: Name | None = None
    symbol: Name | None = None


class Reports(Paged, OneOrder):
    pass


class Orders(Reports):
    status: Status | None = None
    id: Name | None = None


class Since(Paged):
    since: Annotated[Date, Field(description="Only from the start of this day.")] | None = None


class InstrumentEvents(Since):
    event: NoticeName | None = None


class Notices(Since):
    symbol: Name | None = None


class Findings(Notices):
    event: FindingName | None = None
    member: Name | None = None


class Candles(Query):
    minutes: Annotated[int, Field(ge=1, le=1440, description="Each candle's length."), WHOLE] = 1
    date: Annotated[Date, Field(description="The last day; by default, the last with a trade.")] | None = None
    days: Annotated[int, Field(ge=1, le=31), WHOLE] = 1


class PastBook(Query):
    symbol: Name
    at: Annotated[Name, Field(description="Such as 2024-03-04T10:30; local unless it has an offset.")]


class PastAuctions(Query):
    symbol: Name
    date: Date


class PastOrder(OneOrder):
    number: Annotated[int, Field(ge=1, le=2**62), WHOLE] | None = None
    id: Name | None = None


class OneDay(Query):
    date: Date


class RegulatorsFile(OneDay):
    mic: Annotated[str, Field(description="Only this market's."), _written_like("[A-Z0-9]{4}", "GROW")] | None = None


class ForMember(Query):
    member: Annotated[Name, Field(description="For a supervisor: whose they are.")] | None = None


class ShortCodes(Paged, ForMember):
    pass


class Invoices(Query):
    month: Annotated[
        str, Field(description="Such as 2024-03."), _written_like(r"(19|20)\d\d-(0[1-9]|1[0-2])", "2024-03")
    ]
    member: Name | None = None
