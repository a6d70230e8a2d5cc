"""Writing a file whole or not at all, and never over a file that the same command uses."""

import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from exactrisk.errors import InputError

Identity = tuple[int, int] | str
"""A file's device and inode, which all its names share; for a file yet to be made, its real path."""

_STANDARD_OUTPUTS = (1, 2)

_outputs: ContextVar[dict[Identity, str]] = ContextVar("outputs")


@contextmanager
def guarding_inputs() -> Iterator[None]:
    """For one command. It reserves its outputs first, and each file that it then opens is held against them."""
    token = _outputs.set({})
    try:
        yield
    finally:
        _outputs.reset(token)


def _identity(status: os.stat_result) -> Identity:
    return status.st_dev, status.st_ino


def _is_stream(path: str) -> bool:
    """A pipe or a device, which keeps nothing and cannot be replaced."""
    return os.path.exists(path) and not os.path.isfile(path)


def reserve_output(path: str, option: str) -> None:
    """Refuse a bad path before the work is done, and not after."""
    # The real path is what gets replaced, even where the path as spelled leads nowhere, like "none/../a.csv".
    target = os.path.realpath(path)
    if os.path.isdir(target):
        raise InputError(f"cannot write {path}: it is a folder")
    if _is_stream(path):
        return
    if not os.path.isdir(os.path.dirname(target)):
        raise InputError(f"cannot write {path}: its folder does not exist")
    identity = _identity(os.stat(target)) if os.path.exists(target) else target
    if (other := _outputs.get({}).setdefault(identity, option)) != option:
        raise InputError(f"{other} and {option} would both write {path}")


def require_not_output(status: os.stat_result, name: str) -> None:
    """For every file that is read, by the status of its open descriptor."""
    if stat.S_ISREG(status.st_mode) and (option := _outputs.get({}).get(_identity(status))):
        raise InputError(f"{option} would overwrite the input {name}")


def _open_descriptor(path: str) -> int | None:
    """Where the shell has the file open for us, as in `-o /dev/stdout >> log`, replacing it would lose the log."""
    for descriptor in _STANDARD_OUTPUTS:
        with suppress(OSError):
            if os.path.samestat(os.stat(path), os.fstat(descriptor)):
                return descriptor
    return None


def write_whole(path: str, content: bytes) -> None:
    """Write beside the target and then rename, so that a failure leaves what was there."""
    target = os.path.realpath(path)
    try:
        descriptor = _open_descriptor(path)
        if descriptor is not None or _is_stream(path):
            with open(descriptor or path, "wb", closefd=descriptor is None) as file:
                file.write(content)
            return
        with tempfile.TemporaryDirectory(dir=os.path.dirname(target), prefix=".exactrisk-") as folder:
            draft = os.path.join(folder, "draft")
            with open(draft, "wb") as file:
                file.write(content)
                os.fsync(file.fileno())
            if os.path.exists(target):
                os.chmod(draft, os.stat(target).st_mode)
            os.replace(draft, target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
