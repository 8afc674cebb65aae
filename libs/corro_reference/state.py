"""The register's snapshot."""

import datetime as dt

from msgspec import Struct

from corro_messages.commands import (
    Agreement,
    AuctionLengths,
    Calendar,
    CorporateAction,
    FeeSchedule,
    Listing,
    Secret,
    Set,
    StartEarly,
)
from corro_messages.fields import Role
from corro_rulebook.schema import Rulebook


class MemberTerms(Struct):
    role: Role = "member"
    lei: str | None = None
    max_daily_value: int | None = None


class Member(Struct):
    terms: MemberTerms
    suspended: bool = False


class Key(Struct):
    member: str
    hash: str
    revoked: bool = False


class Killed(Struct):
    """A kill switch that is pulled: for one `key` or for all, and by the member itself or by supervision."""

    member: str
    key: str | None
    own: bool


class ListingState(Struct):
    """`splits` are today's and later ones. Today's are in `terms` already, and `unsplit` is what those were before."""

    number: int
    terms: Listing
    rulebook: int
    changes: list[Set] = []
    agreements: list[Agreement] = []
    suspended_providers: list[tuple[str, str]] = []
    waivers: dict[str, dict[str, bool]] = {}
    splits: list[CorporateAction] = []
    unsplit: Listing | None = None


class RegisterState(Struct):
    now: int = 0
    rulebooks: list[Rulebook] = []
    calendars: dict[int, Calendar] = {}
    secrets: dict[dt.date, Secret] = {}
    members: dict[str, Member] = {}
    keys: dict[str, Key] = {}
    epochs: dict[str, int] = {}
    listings: dict[str, ListingState] = {}
    delisted: list[str] = []
    kills: list[Killed] = []
    early_starts: list[StartEarly] = []
    lengths: list[AuctionLengths] = []
    version: int = 1
    holidays: list[dt.date] = []  # those that supervision has added
    fees: list[FeeSchedule] = []
