"""A straight-line function as expression trees, which any back end can compile."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from define_cli.engine.language.expr import Expr, refs
from define_cli.engine.language.operations import Value


class Routine(NamedTuple):
    """Each equation reads only the year, the arguments and earlier equations."""

    arguments: Sequence[str]
    equations: Mapping[str, Expr]
    results: Sequence[Expr]

    def pruned(self) -> "Routine":
        """Without the equations that no result needs."""
        needed = {ref.name for result in self.results for ref in refs(result)}
        for name in reversed(list(self.equations)):
            if name in needed:
                needed.update(ref.name for ref in refs(self.equations[name]))
        return self._replace(equations={name: expr for name, expr in self.equations.items() if name in needed})


# A compiled routine. It takes the year, a Python float for one run and a NumPy one for arrays, and the arguments.
Function: TypeAlias = Callable[[Value, Sequence[Value]], Sequence[Value]]
