"""How a method says what it is called, which options it takes, and what to cite."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

Options: TypeAlias = Mapping[str, Any]


class Citation(NamedTuple):
    key: str
    reference: str

    def __str__(self) -> str:
        return self.key


class Wording(NamedTuple):
    """A phrase for a methods section, the clauses to follow its "with", and the works cited."""

    text: str
    details: tuple[str, ...] = ()
    citations: tuple[Citation, ...] = ()


class Method:
    """One value of a metric's ``method=``. It holds no data, and builds the statistics."""

    name: str
    #: Those of the metric's options that belong to a method, and that this one can use.
    options: tuple[str, ...] = ()
    wording: str
    citations: tuple[Citation, ...]

    def check(self, options: Options) -> None:
        """Raise for a value of its options that is wrong whatever the data."""

    def details(self, options: Options) -> tuple[str, ...]:
        return ()

    def describe(self, options: Options) -> Wording:
        cited = "; ".join(map(str, self.citations))
        return Wording(f"{self.wording} ({cited})", self.details(options), self.citations)
