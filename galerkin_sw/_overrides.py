"""Telling whether a quicker way may stand in for a method."""

from __future__ import annotations


def overrides(instance: object, base: type, *names: str) -> bool:
    """Tell whether an object, or its class, has its own version of any of a base's methods."""
    methods = {name: getattr(instance, name) for name in names}
    return any(getattr(m, "__func__", m) is not getattr(base, n) for n, m in methods.items())
