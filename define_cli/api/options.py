"""What the calls share: keyword arguments, declared and documented once, and the warnings about a result."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import Any, ParamSpec, TypedDict, TypeVar

from define_cli.errors import warn
from define_cli.result.assessed import Assessed
from define_cli.result.loading import Source

P = ParamSpec("P")
R = TypeVar("R")


class ScenarioOptions(TypedDict, total=False):
    """
    inputs : dict of str to float, optional
        Values for free inputs, and amounts for shocks by their id, in the model's own units: 40% is 0.4.
    start, end : int, optional
        The year before which no shock begins, and the last year.
    with_scenarios : str, path, dict or a list of them, optional
        Scenarios to lay over each scenario that is given, such as ``"damages_weitzman"``. A stored run that is only
        read stays as it is, whatever these four arguments say.
    """

    inputs: Mapping[str, float] | None
    start: int | None
    end: int | None
    with_scenarios: Source | Sequence[Source] | None


class BatchOptions(ScenarioOptions, total=False):
    """
    jobs : int, optional
        How many cores to use; by default all. It changes no digit.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then make the runs.
    """

    jobs: int | None
    scheduler: str | None


def takes(options: type[Any], warns: bool = True) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Spell out a call's `**options` in its signature and its docstring, and refuse any other keyword.

    The diagnostics of the result are raised as warnings, unless `warns` is false.
    """

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        shared = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in options.__annotations__
        ]
        signature = signature.replace(parameters=[*own, *shared])

        @wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> R:
            if unknown := [name for name in kwargs if name not in signature.parameters]:
                raise TypeError(f"{function.__name__}() got an unexpected keyword argument {unknown[0]!r}")
            result = function(*args, **kwargs)
            warn(*(result.diagnostics if warns and isinstance(result, Assessed) else ()))
            return result

        described = (inspect.getdoc(one) or "" for one in dict.fromkeys([ScenarioOptions, options]))
        parameters, returns, rest = (inspect.getdoc(function) or "").partition("\n\nReturns\n")
        call.__doc__ = "\n".join([parameters, *described]) + returns + rest
        vars(call)["__signature__"] = signature
        return call

    return decorate
