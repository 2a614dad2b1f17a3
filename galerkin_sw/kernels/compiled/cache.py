"""Guarding files of machine code, since whatever is found in them gets run.

Each file gets its own digest at its end, where Numba does not read.
"""

import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from numba.core import caching

_DIGEST_SIZE = hashlib.sha256().digest_size


@cache
def edition() -> str:
    """Return a digest of all the kernels. Numba would miss a change in another file."""
    paths = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:8]


@contextmanager
def guarded(function: Callable[..., object]) -> Iterator[None]:
    """Delete a function's files unless they are sound, and seal those that are made meanwhile."""
    folder = Path(caching.FunctionCache(function).cache_path)
    stem = f".{function.__qualname__}-"

    def unsealed() -> list[Path]:
        names = (name for name in os.listdir(folder) if stem in name and ".tmp" not in name)
        return [folder / name for name in names if not _is_sealed((folder / name).read_bytes())]

    for path in unsealed():
        path.unlink(missing_ok=True)
    yield
    with suppress(OSError):  # a file that stays unsealed is only made again
        for path in unsealed():
            _seal(path)


def kept(name: str, make: Callable[[], bytes]) -> bytes:
    """Return some code from a sound file beside Numba's, or else make it and try to keep it."""
    folder = _folder()
    if folder is None:
        return make()
    path = folder / f"{name}_{edition()}.o"
    with suppress(OSError):
        if _is_sealed(data := path.read_bytes()):
            return data[:-_DIGEST_SIZE]
    code = make()
    with suppress(OSError):  # a file that is cut short has no seal, and so is only made again
        path.write_bytes(code + hashlib.sha256(code).digest())
    return code


@cache
def _folder() -> Path | None:
    try:
        return Path(caching.FunctionCache(kept).cache_path)
    except RuntimeError:  # there is nowhere to write
        return None


def _is_sealed(data: bytes) -> bool:
    return hashlib.sha256(data[:-_DIGEST_SIZE]).digest() == data[-_DIGEST_SIZE:]


def _seal(path: Path) -> None:
    with path.open("r+b") as file:
        file.write(hashlib.sha256(file.read()).digest())
