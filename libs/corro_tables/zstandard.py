"""The standard library's `zstd`, or its backport. It is slow to import, so callers do that when they need it."""

import sys

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

__all__ = ["zstd"]
