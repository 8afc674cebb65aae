"""The register's snapshot."""

import datetime as dt

from msgspec import Struct

from corro_messages.commands import Admit, Agreement, Calendar, Listing, Secret, Set
from corro_rulebook.schema import Rulebook


class Member(Struct):
    terms: Admit
    suspended: bool = False


class Key(Struct):
    member: str
    hash: str
    revoked: bool = False


class ListingState(Struct):
    number: int
    terms: Listing
    rulebook: int
    changes: list[Set] = []
    agreements: list[Agreement] = []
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
