"""People's own files as commands: CSV, xlsx or JSON Lines. A file with a fault raises CorroError, and gives none."""

from corro_files.orders import read_orders
from corro_files.records import Options
from corro_files.reference import read_holidays, read_instruments, read_members, read_navs

__all__ = ["Options", "read_holidays", "read_instruments", "read_members", "read_navs", "read_orders"]
