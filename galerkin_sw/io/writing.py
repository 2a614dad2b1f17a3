"""Writing files so that a failure leaves the earlier one whole."""

from __future__ import annotations

import csv
import os
import shutil
import stat
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .. import _checks as check
from .._types import FilePath
from ..errors import FileError


def writable(path: FilePath) -> Path:
    """Return the real place of a file that is to be written, following links."""
    try:
        target = Path(os.path.realpath(check.path(path)))
        if not target.parent.is_dir():
            raise FileError(
                f"Cannot write {path}: there is no folder {target.parent}. Make it first."
            )
        mode = target.stat().st_mode
    except FileNotFoundError:
        return target
    except FileError:
        raise
    except OSError as error:
        raise FileError(f"Cannot write {path}: {error.strerror}.") from error
    if not stat.S_ISREG(mode):
        raise FileError(f"Cannot write {path}, which is not a regular file; give a file's name.")
    # Replacing a file needs only the right to its folder, and would get round its protection.
    if not (mode & 0o222 and os.access(target, os.W_OK)):
        raise FileError(
            f"Cannot write {path}, which is write-protected. Give another name, or unprotect it."
        )
    return target


@contextmanager
def atomic(path: FilePath) -> Iterator[Path]:
    """Yield a scratch file, which takes the place of `path` once it is complete and on disk."""
    target = writable(path)
    scratch = target.with_name(f".{uuid.uuid4().hex[:12]}.partial{target.suffix[:8]}")
    try:
        # The copy of a private file is private from its first byte.
        scratch.touch(0o600 if target.exists() else 0o666, exist_ok=False)
        yield scratch
        with scratch.open("r+b") as file:
            os.fsync(file.fileno())
        if target.exists():
            _copy_owner(target, scratch)
            shutil.copymode(target, scratch)
        os.replace(scratch, target)
    except OSError as error:
        raise FileError(
            f"Cannot write {path}: {error.strerror or error}. Any earlier file is unchanged."
        ) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def _copy_owner(source: Path, target: Path) -> None:
    """Keep a file's group, and its owner, as far as this user may."""
    status = source.stat()
    for owner in (-1, status.st_uid) if hasattr(os, "chown") else ():
        with suppress(OSError):
            os.chown(target, owner, status.st_gid)


def write_text(path: FilePath, text: str) -> None:
    """Write text as UTF-8."""
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def write_csv(path: FilePath, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Write a table, with all the digits of its numbers."""
    with atomic(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(inert, header))
        writer.writerows(map(inert, row) for row in rows)


def inert(cell: object) -> object:
    """Keep a spreadsheet from running text as a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{cell}"
    return cell
