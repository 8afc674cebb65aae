"""The log's versions. A log is replayed with the behaviour of its own version, faults and all, so that it verifies."""

from enum import Enum

VERSION = 2
"""What new logs get, and the newest that this code can replay."""


class Change(Enum):
    """Each behaviour that a version changed, with that version and why. A rule asks `Register.applies` for it."""

    # Corporate actions
    ACTION_EVENTS = 2, "Pending actions can be listed only if each step of one is an event."
    PENDING_ACTIONS = 2, "An action is judged with those that are pending: none applies twice, or leaves no price."
    SPLIT_TERMS = 2, "A split changes the unit of a listing's count of shares and of its thresholds."
    NAV_BY_ITS_DATE = 2, "A NAV's own date says whether it is from before an action, not when it was reported."
    ACTION_CANCELS_NAV_ORDERS = 2, "A waiting `nav` order is counted in the shares of before the action."
    INDEX_BASE = 2, "An action must not hide from the index a change in the NAV, nor a lost close count twice."
    # Stops
    MARKET_STOP_OUTRANKS = 2, "One instrument's `resume` must not lift the stop of its segment or of the market."
    STOPPED_MEMBER = 2, "Nothing trades for a member or a key that is stopped, whenever it was sent."
    STOPPED_SENDER = 2, "A killed key, or a stopped official, can do nothing but withdraw."
    # Terms
    VALID_BOOK = 2, "Orders and an anchor that new terms do not allow must not trade."
    DATED_TERMS = 2, "Dated changes of terms must fit together on each of their dates."
    CROSSED_UNCROSS = 2, "Continuous trading must not start on a crossed book."
    # Corrections
    AMENDMENT_CHECKS = 2, "An amended trade must pass the checks that a trade on those terms would have faced."
    CORRECTED_PRICES = 2, "A correction sets the prices that a right trade would have set."
    NAV_CORRECTIONS = 2, "A wrong NAV can be corrected only if its trades are remembered, and its manager told."
    # Limits
    DAILY_LIMIT = 2, "An order counts at today's prices, not at the listing's first, and a refused one not at all."
    ADMIT_KEEPS_TERMS = 2, "To change one of a member's terms must not lift its limit or change its role."
    LAST_SUPERVISOR = 2, "A venue must not lock out its own supervision."
    UNIQUE_CODES = 2, "A live venue refuses the repeated ISINs, symbols and members that a file's reader refuses."
    # What a member saw
    LATE_COPY = 2, "An order that came too late is refused for that, since another copy of it may yet be taken."
    CONSENT_SHOWS_TRADE = 2, "A party that is asked to correct a trade is shown what that trade is."
    VWAP_AS_REPORTED = 2, "A counterparty is bound only to the price that it was shown."
    FEE_AS_ENTERED = 2, "A `nav` order pays the fee that stood when it was entered."
    KILLED_ORDER_CANCELS_NOTHING = 2, "An order that is cancelled whole on entry must not cancel its sender's others."
    # Hours and duties
    PROLONG_ANY_AUCTION = 2, "An auction's length can be changed without a halt (5/2020 §3.2.1.4)."
    REAL_HOURS = 2, "Reports, `nav` orders and publication follow a half day, an early start and a prolongation."
    LIQUIDITY_CONTRACT_HOURS = 2, "Trades under a liquidity contract keep to the usual hours (5/2020 §10.1)."
    WHOLE_MONTHS = 2, "A provider loses its status after three whole months (5/2020 §10.2.3)."
    FIRST_TRADE_PRICE = 2, "A new listing's first price is its first trade's, in an auction or not (5/2020 §6.2.4.5.1)."
    PROVIDER_SECTIONS = 2, "A provider's refusals cite the section on its own role."
    SURVEILLANCE = 2, "Abuse is detected by its conduct, for each client, against what the instrument usually trades."
    # Outputs
    TRADE_DATES = 2, "A trade made on a day with no session is that day's in the bulletin, as in the clearing file."
    DAY_REFERENCE = 2, "The day's figures have the reference price as the session left it, like the bulletin."
    CORRECTION_RECORDS = 2, "The order records tell of a trade's correction, as the other outputs do."
    TRANSACTION_IDS = 2, "The clearing file has the code by which a regulator knows each trade."

    def __init__(self, since: int, reason: str) -> None:
        self.since = since
        self.reason = reason
