"""Statistics whose pickles hold a name and their fields, and not the path of their class."""

from dataclasses import dataclass, fields
from typing import Any, ClassVar

_CLASSES: dict[str, type] = {}


@dataclass(eq=False)
class StoredByName:
    """A dataclass that can be moved or renamed without breaking users' pickles.

    A subclass declares ``stored_as``. That name and the order of its fields must not change, and
    a new field needs a default. Nothing else is stored, so caches are dropped.
    """

    stored_as: ClassVar[str]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        _CLASSES[cls.stored_as] = cls

    def __reduce__(self) -> tuple[Any, ...]:
        return restore, (self.stored_as, *(getattr(self, field.name) for field in fields(self)))


def restore(name: str, *values: Any) -> Any:
    """Rebuild a stored object. Pickles name this function, so it must stay here."""
    return _CLASSES[name](*values)
