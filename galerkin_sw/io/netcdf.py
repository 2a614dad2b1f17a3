"""Classic NetCDF files, through SciPy, with a format version and a checksum."""

from __future__ import annotations

import hashlib
import io
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .. import _checks as check
from .._types import Array, FilePath
from ..errors import FileError, InputError, no_warnings
from .writing import atomic

#: The newest version. A file is given the oldest that holds it, so that earlier releases open it.
FORMAT_VERSION = 4
_VERSION = "galerkin_sw_format"
_CHECKSUM = "galerkin_sw_sha256"

#: Dimensions, values and attributes, as xarray takes them.
Variable: TypeAlias = tuple[tuple[str, ...], Array, dict[str, str]]


class Contents(NamedTuple):
    """What a file holds, and its name for messages."""

    variables: dict[str, Variable]
    attributes: dict[str, str]
    source: str = ""
    version: int = 1


def write(path: FilePath, contents: Contents) -> None:
    """Write a file in one move."""
    from scipy.io import netcdf_file  # slow to import

    with atomic(path) as scratch, netcdf_file(scratch, "w", version=2) as file:
        file.createDimension("time", None)  # as records, which lifts the limit of 2 GB a variable
        for name, text in {**contents.attributes, _CHECKSUM: _checksum(contents)}.items():
            setattr(file, name, text.encode())
        setattr(file, _VERSION, np.int32(contents.version))
        for name, (dimensions, values, attributes) in contents.variables.items():
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            variable = file.createVariable(name.encode().decode("latin1"), "d", dimensions)
            variable[:] = values
            for key, text in attributes.items():
                setattr(variable, key, text.encode())


def read(path: FilePath) -> Contents:
    """Read a file that `write` made, and refuse any other."""
    try:
        with check.path(path).open("rb") as stream:
            magic = stream.read(3)
            data = magic + stream.read() if magic == b"CDF" else b""
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}.") from error
    foreign = InputError(f"{path} was not written by Solution.save, or has been converted since.")
    damaged = InputError(f"{path} is cut short or damaged; use another copy, or run again.")
    if not data:
        raise damaged if b"CDF".startswith(magic) else foreign
    try:
        variables, attributes = _parse(data)
    except Exception as error:  # SciPy's reader fails in many ways on a broken file
        raise damaged from error
    version = attributes.pop(_VERSION, None)
    if not isinstance(version, np.integer):
        raise foreign
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, which is newer than this galerkin_sw reads "
            f"({FORMAT_VERSION}). Upgrade galerkin_sw."
        )
    texts = {k: v.decode(errors="replace") for k, v in attributes.items() if isinstance(v, bytes)}
    contents = Contents(variables, texts, str(path))
    if texts.get(_CHECKSUM) != _checksum(contents):
        raise damaged
    return contents


def _parse(data: bytes) -> tuple[dict[str, Variable], dict[str, Any]]:
    from scipy.io import netcdf_file

    with no_warnings(), netcdf_file(io.BytesIO(data)) as file:
        variables: dict[str, Variable] = {
            name.encode("latin1").decode(): (v.dimensions, v.data.astype(float), {})
            for name, v in file.variables.items()
            if v.typecode() == "d"
        }
        return variables, dict(file._attributes)


def _checksum(contents: Contents) -> str:
    """Digest the description and the values of all variables, in order of name."""
    digest = hashlib.sha256(contents.attributes.get("galerkin_sw", "").encode())
    for name in sorted(contents.variables):
        digest.update(name.encode())
        digest.update(np.ascontiguousarray(contents.variables[name][1], "<f8").data)
    return digest.hexdigest()
