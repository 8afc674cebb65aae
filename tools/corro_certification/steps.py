"""The steps, in their order. Each starts with an empty book, and its docstring says what it shows."""

import datetime as dt
import secrets
from collections.abc import Awaitable, Callable
from contextlib import suppress

from corro_certification.examiner import FUND, OFFER, PRICE, SHARE, Examiner, Failed, Tags, order
from corro_certification.relay import Seen, Sender
from corro_fix.codec import Message

Step = Callable[[Examiner], Awaitable[None]]
STEPS: dict[str, Step] = {}
BID, BLOCK = "9.9", 10_000


def step(function: Step) -> Step:
    STEPS[function.__name__] = function
    return function


def _some() -> int:
    """A quantity that the member can know only from its reports."""
    return 101 + secrets.randbelow(300)


@step
async def logon(exam: Examiner) -> None:
    """Logs on."""
    exam.say("Log on, with both sequence numbers at 1.", {35: "A"})
    await exam.logon()


@step
async def market_data(exam: Examiner) -> None:
    """Downloads the instruments and the book."""
    await exam.ask("Ask for the list of all instruments.", {35: "x", 559: 4})
    await exam.wait("venue", "y", "the list")
    quantity = _some()
    await exam.trade("sell", quantity, OFFER)
    await exam.ask(f"Ask for the bids and offers in {SHARE}.", {35: "V", 55: SHARE})
    if (answer := await exam.wait("venue", "W Y", "the book")).type == "Y":
        raise Failed(f"the venue refused the request: {answer.get(58)}")
    terms = {35: "D", 55: SHARE, 54: 1, 40: 2}
    request = await exam.ask("Buy all of the best offer, at its price.", terms, {38: quantity, 44: OFFER})
    await exam.answer(request, "0")


async def _enter(exam: Examiner, text: str, terms: Tags) -> None:
    await exam.answer(await exam.ask(text, terms), "0")


@step
async def limit(exam: Examiner) -> None:
    """A limit order, which is filled."""
    await exam.buy(100)
    await exam.fill(100)


@step
async def market(exam: Examiner) -> None:
    """A market order."""
    await exam.trade("sell", 100)
    await _enter(exam, f"Buy 100 {SHARE} at market.", order(1, 100, None, "1"))


@step
async def market_to_limit(exam: Examiner) -> None:
    """A market-to-limit order, whose rest is restated with its limit."""
    await exam.trade("sell", 100)
    await _enter(exam, f"Buy 300 {SHARE}, market to limit.", order(1, 300, None, "K"))


@step
async def immediate_or_cancel(exam: Examiner) -> None:
    """An order that is filled in part, and then cancelled."""
    await exam.trade("sell", quantity := _some())
    await _enter(exam, f"Buy 1,000 {SHARE} at {PRICE}, immediate or cancel.", order(1, 1000, PRICE) | {59: 3})
    await exam.check_position(quantity)


@step
async def fill_or_kill(exam: Examiner) -> None:
    """A fill-or-kill order."""
    await exam.trade("sell", 100)
    await _enter(exam, f"Buy 100 {SHARE} at {PRICE}, fill or kill.", order(1, 100, PRICE) | {59: 4})


@step
async def good_till_date(exam: Examiner) -> None:
    """An order that outlasts the day."""
    day = exam.today + dt.timedelta(days=14)
    validity = {59: 6, 432: f"{day:%Y%m%d}"}
    await _enter(exam, f"Buy 100 {SHARE} at {BID}, good till {day}.", order(1, 100, BID) | validity)


@step
async def minimum_quantity(exam: Examiner) -> None:
    """An order with a minimum quantity."""
    await exam.trade("sell", 100)
    await _enter(exam, f"Buy 200 {SHARE} at {PRICE}, with a minimum of 50.", order(1, 200, PRICE) | {110: 50})


@step
async def iceberg(exam: Examiner) -> None:
    """An order that shows a part."""
    peak = {1138 if exam.is_fixt else 111: 2000}
    await _enter(exam, f"Buy {BLOCK:,} {SHARE} at {BID}, showing 2,000.", order(1, BLOCK, BID) | peak)


@step
async def hidden(exam: Examiner) -> None:
    """An order that shows nothing."""
    unseen = {1084: 4} if exam.is_fixt else {111: 0}
    await _enter(exam, f"Buy {BLOCK:,} {SHARE} at {BID}, hidden.", order(1, BLOCK, BID) | unseen)


@step
async def midpoint(exam: Examiner) -> None:
    """An order at the midpoint."""
    peg: dict[int, object] = {1094: 2} if exam.is_fixt else {18: "M"}
    await _enter(exam, f"Buy {BLOCK:,} {SHARE} at the midpoint.", order(1, BLOCK, None, "P") | peg)


@step
async def nav(exam: Examiner) -> None:
    """An order at a fund's next net asset value."""
    await _enter(exam, f"Buy 100 {FUND} at its next NAV.", order(1, 100, None, "M", FUND))


async def _cancel(exam: Examiner, report: Message) -> Message:
    return await exam.ask("Cancel that order.", {35: "F", 55: SHARE, 54: 1}, {41: report[11]})


@step
async def cancel(exam: Examiner) -> None:
    """Cancels an order."""
    await exam.answer(await _cancel(exam, await exam.buy(100, BID)), "4")


@step
async def replace(exam: Examiner) -> None:
    """Replaces an order, and then names it by its new ClOrdID."""
    first, terms = await exam.buy(100, BID), order(1, 200, "9.8") | {35: "G"}
    request = await exam.ask("Change that order to 200 at 9.8.", terms, {41: first[11]})
    await exam.answer(await _cancel(exam, await exam.answer(request, "5")), "4")


@step
async def partial_fill(exam: Examiner) -> None:
    """Counts what has been filled in a replacement's quantity."""
    first = await exam.buy(1000)
    await exam.fill(quantity := _some())
    terms = {35: "G", 55: SHARE, 54: 1, 40: 2, 44: PRICE}
    text = "That order has been filled in part. Change it so that 100 shares stay open."
    await exam.answer(await exam.ask(text, terms, {41: first[11], 38: quantity + 100}), "5")


@step
async def race(exam: Examiner) -> None:
    """Books a fill that overtakes its cancellation."""
    first, quantity = await exam.buy(1000), _some()

    async def overtake(seen: Seen) -> bool:
        if seen.sender == "member" and seen.message is not None and seen.message.type == "F":
            exam.relay.trap = None
            await exam.trade("sell", quantity)
        return True

    exam.relay.trap = overtake
    await exam.answer(await _cancel(exam, first), "4")
    await exam.check_position(quantity)


@step
async def halt(exam: Examiner) -> None:
    """Takes a refusal in a halt, and cancels its order there."""
    first = await exam.buy(100, BID)
    await exam.supervisor.supervise("halt", symbol=SHARE)
    try:
        text = f"{SHARE} is halted. Buy 200 at {BID} all the same, which the venue will refuse."
        refusal = await exam.answer(await exam.ask(text, order(1, 200, BID)), "8")
        if refusal.get(103) != "2":
            raise Failed(f"the order was refused, but not for the halt: {refusal.get(58)}")
        request = await exam.ask("Cancel the order that is still open.", {35: "F", 55: SHARE, 54: 1}, {41: first[11]})
        await exam.answer(request, "4")
    finally:
        await exam.supervisor.supervise("resume", symbol=SHARE)
        await exam.open_share()


@step
async def bust(exam: Examiner) -> None:
    """Undoes a fill that supervision cancels."""
    await exam.buy(1000)
    busted, kept = await exam.fill(_some()), _some()
    await exam.fill(kept)
    trade = {"symbol": SHARE, "trade_id": busted[17].removesuffix("-B")}
    for party in (exam.market, exam.for_member):
        await party.send("consent", idempotency_key=None, **trade)
    await exam.supervisor.supervise("cancel_trade", idempotency_key=None, **trade)
    await exam.wait("venue", "8", "the trade's cancellation", {150: "H"})
    await exam.check_position(kept)


def _lose_next(exam: Examiner, sender: Sender, type: str) -> None:
    async def lose(seen: Seen) -> bool:
        is_it = seen.sender == sender and seen.message is not None and seen.message.type == type
        if is_it:
            exam.relay.trap = None
        return not is_it

    exam.relay.trap = lose


@step
async def gap(exam: Examiner) -> None:
    """Asks for a report that was lost on its way, and books it once."""
    await exam.buy(1000)
    quantities = _some(), _some()
    _lose_next(exam, "venue", "8")
    lost = await exam.fill(quantities[0])
    await exam.trade("sell", quantities[1])
    request = await exam.wait("member", "2", f"a ResendRequest for message {lost[34]}, which was lost,")
    if request.get(7) != lost[34]:
        raise Failed(f"BeginSeqNo (7) was {request.get(7)}, and message {lost[34]} is the one that was lost")
    await exam.wait("venue", "8", "the lost report", {34: lost[34], 43: "Y"})
    await exam.check_position(sum(quantities))


@step
async def resend(exam: Examiner) -> None:
    """Answers the venue's request for a message, with that message or with a gap fill."""
    _lose_next(exam, "member", "D")
    lost = await exam.ask(f"Buy 100 {SHARE} at {BID}. This order will be lost on its way.", order(1, 100, BID))
    second = await exam.ask(f"Buy 200 {SHARE} at {BID}.", order(1, 200, BID))
    await exam.answer(second, "0")
    again = [seen.message for seen in exam.messages if seen.sender == "member" and seen.message is not None]
    if any(each.type == "D" and each[34] == lost[34] and each.get(11) != lost.get(11) for each in again):
        raise Failed(f"message {lost[34]} was sent again with another ClOrdID (11)")


@step
async def lost_connection(exam: Examiner) -> None:
    """Logs on again with its numbers, and books what happened while it was away."""
    await exam.buy(1000)
    quantities = _some(), _some()
    _lose_next(exam, "venue", "8")
    await exam.fill(quantities[0])
    exam.relay.may_connect.clear()
    try:
        exam.relay.cut()
        with suppress(Failed):  # as it should
            await exam.wait("member", "", "the connection's end")
        await exam.trade("sell", quantities[1])
    finally:
        exam.relay.may_connect.set()
    exam.say("The connection has been cut. Log on again, and keep both sequence numbers.", {35: "A"})
    request = await exam.wait("member", "A", "a Logon")
    if request.get(141) == "Y" or request.get(34) == "1":
        raise Failed("the Logon started the numbers again, which loses the reports that were on their way")
    await exam.wait("venue", "A", "the venue's Logon")
    await exam.wait("venue", "8", "a request for the report that was lost", {150: "F", 43: "Y"})
    await exam.check_position(sum(quantities))


@step
async def logout(exam: Examiner) -> None:
    """Logs out."""
    exam.say("Log out.", {35: "5"})
    await exam.wait("member", "5", "a Logout")
    await exam.wait("venue", "5", "the venue's Logout, which the engine must wait for,")
