"""A property whose type follows that of the result's estimate."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar, overload

from .._data.arrays import Floats, Ints
from .._data.typing import Value

if TYPE_CHECKING:
    #: None for a count that can be absent, and ``Never`` otherwise.
    Absent = TypeVar("Absent")

    class HasEstimate(Protocol[Value]):
        @property
        def estimate(self) -> Value: ...

    class count_property(Generic[Absent]):
        """A count is an int where the estimate is a float, and an array where that is an array.

        A property cannot be overloaded, so type checkers are shown this descriptor instead.
        """

        def __init__(self, getter: Callable[[Any], int | Ints | Absent]) -> None: ...
        @overload
        def __get__(self, result: HasEstimate[float], owner: type) -> int | Absent: ...
        @overload
        def __get__(self, result: HasEstimate[Floats], owner: type) -> Ints | Absent: ...
        @overload
        def __get__(self, result: object, owner: type) -> int | Ints | Absent: ...
        def __get__(self, result: Any, owner: type) -> Any: ...

else:
    count_property = property
