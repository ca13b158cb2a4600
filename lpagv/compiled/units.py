"""A *unit* is what becomes one object file. A kernel has one, or two that are compiled on two cores at once."""

from typing import NamedTuple

from lpagv.compiled import cache
from lpagv.compiled.frames import TupleForm
from lpagv.compiled.sources import Function, Functions, digest_of, functions_of, name_of


class Unit(NamedTuple):
    function: Function
    arguments: TupleForm
    by_reference: bool
    left_out: Functions
    apart: Function | None  # the function that the second unit is for

    @property
    def file_name(self) -> str:
        names = sorted(map(name_of, self.left_out)), name_of(self.apart)
        depends_on = digest_of(self.function), self.arguments, self.by_reference, names
        return cache.file_name(self.function.__name__, depends_on)

    def second(self) -> "Unit":
        """That of `apart`, whose parameters have the names and the forms of some of the kernel's."""
        assert self.apart
        forms = dict(zip(_parameters(self.function), self.arguments.items, strict=True))
        arguments = TupleForm(tuple, tuple(forms[name] for name in _parameters(self.apart)))
        left_out = self.left_out.intersection(functions_of(self.apart))
        return self._replace(function=self.apart, arguments=arguments, left_out=left_out)


def _parameters(function: Function) -> tuple[str, ...]:
    return function.__code__.co_varnames[: function.__code__.co_argcount]
