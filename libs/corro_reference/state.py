"""The register's snapshot."""

import datetime as dt

from msgspec import Struct

from corro_messages.commands import Admit, Agreement, AuctionLengths, Calendar, Listing, Secret, Set, StartEarly
from corro_rulebook.schema import Rulebook


class Member(Struct):
    terms: Admit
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
    number: int
    terms: Listing
    rulebook: int
    changes: list[Set] = []
    agreements: list[Agreement] = []
    suspended_providers: list[tuple[str, str]] = []
    waivers: dict[str, dict[str, bool]] = {}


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
