"""Telling whether a quicker way may stand in for a method."""

from __future__ import annotations

import ast
import inspect
import textwrap
from collections import Counter
from collections.abc import Callable


def overrides(instance: object, base: type, *names: str) -> bool:
    """Tell whether an object, or its class, has its own version of any of a base's methods."""
    methods = {name: getattr(instance, name) for name in names}
    return any(getattr(m, "__func__", m) is not getattr(base, n) for n, m in methods.items())


def alters(instance: object, base: type, *names: str) -> bool:
    """Tell whether an object's own version of any of a base's methods may give another result."""
    ancestry = type(instance).__mro__
    heirs = ancestry[: ancestry.index(base)]
    versions = ((heir, vars(heir)[name]) for heir in heirs for name in names if name in vars(heir))
    has_its_own = not vars(instance).keys().isdisjoint(names)
    return has_its_own or not all(_returns_its_base(*version) for version in versions)


def _returns_its_base(owner: type, method: Callable[..., object]) -> bool:
    """Tell whether the source of a method shows that it returns just what ``super()`` gives.

    It may do anything else besides, such as keep a log. In any doubt the answer is no.
    """
    try:
        (function,) = ast.parse(textwrap.dedent(inspect.getsource(method))).body
    except (OSError, TypeError, SyntaxError, ValueError):
        return False
    if not isinstance(function, ast.FunctionDef) or hasattr(method, "__wrapped__"):
        return False
    nodes = list(ast.walk(function))
    bindings = Counter(n.id for n in nodes if isinstance(n, ast.Name) and type(n.ctx) is ast.Store)
    arguments = [argument.arg for argument in function.args.args[1:]]
    by_super = f"super().{function.name}({', '.join(arguments)})"
    by_name = f".{owner.__bases__[0].__name__}.{function.name}({', '.join(['self', *arguments])})"
    every = (ast.unparse(node) for node in nodes if isinstance(node, ast.Call))
    calls = {call for call in every if call == by_super or f".{call}".endswith(by_name)}

    answers = set(calls)
    for node in nodes:
        if isinstance(node, ast.Assign) and ast.unparse(node.value) in calls:
            target = node.targets[0]
            names = target.elts if isinstance(target, ast.Tuple) else [target]
            if all(bindings[ast.unparse(name)] == 1 for name in names):
                answers.add(ast.unparse(target))
    returned = {ast.unparse(n.value) if n.value else "" for n in nodes if isinstance(n, ast.Return)}
    return bool(returned) and returned <= answers and not any(map(bindings.get, arguments))
