"""Passwords and certificates in files, which are read at each use so that they can be renewed."""

from pathlib import Path

from corro_messages.errors import CorroError

MOST_BYTES = 4 * 1024 * 1024


def text_in(path: Path) -> str:
    try:
        with path.open("rb") as file:
            found = file.read(MOST_BYTES + 1)
        if len(found) > MOST_BYTES or b"\0" in found:
            raise ValueError
        return found.decode("utf-8-sig")
    except OSError as error:
        raise CorroError(f"{path}: {error.strerror}") from None
    except ValueError:
        raise CorroError(f"{path}: it must be a password or PEM, as UTF-8 text of at most 4 MiB") from None


def password(given: str | None, file: str | Path | None) -> str | None:
    return text_in(Path(file)).rstrip("\r\n") if file else given or None


def authorities(path: Path) -> str:
    """A folder's are all trusted. While Strimzi replaces its authority, its Secret has the old one beside the new."""
    files = sorted([*path.glob("*.crt"), *path.glob("*.pem")]) if path.is_dir() else [path]
    found = "\n".join(map(text_in, files))
    if "-----BEGIN CERTIFICATE-----" not in found:
        raise CorroError(f"{path}: it has no PEM certificate")
    return found
