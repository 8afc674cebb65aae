"""The browser's files. They use only the public API, and need no build step."""

from pathlib import Path

FOLDER = Path(__file__).parent / "static"
