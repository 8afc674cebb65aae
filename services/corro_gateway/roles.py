"""Which role may send which command."""

from typing import get_args

from corro_messages import commands
from corro_messages.commands import Command
from corro_messages.fields import Role

EVERYONE: tuple[Role, ...] = get_args(Role)
OVERSEERS: tuple[Role, ...] = ("supervisor", "auditor")
DEALERS: tuple[Role, ...] = ("member", "participant")
ORDERS = (commands.Order, commands.Modify, commands.Cancel, commands.CancelAll)
OFF_BOOK = (commands.Report, commands.Confirm, commands.Decline, commands.Withdraw)
FUNDS = (commands.Nav, commands.Refuse)
REQUESTS: tuple[type[Command], ...] = get_args(commands.MemberRequest)
SUPERVISION: tuple[type[Command], ...] = get_args(commands.SupervisionCommand)
OWN: dict[type[Command], tuple[Role, ...]] = dict.fromkeys((*ORDERS, *REQUESTS), DEALERS)
OWN |= dict.fromkeys(OFF_BOOK, ("member",))
OWN[commands.Consent] = (*DEALERS, "fund_manager")
