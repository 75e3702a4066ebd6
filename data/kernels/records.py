"""Declared types for the records that kernels work on, from which their dtypes are made.

Compiled code reads a record's fields as attributes, which numpy's own types know nothing of.
Declaring them lets the type checker catch a misspelt one.
"""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Generic, Self, TypeVar, cast, overload

import numpy as np

Item = TypeVar("Item")

# A field is an `int`, `float` or `bool`, or is annotated with any other dtype.
Int32 = Annotated[int, np.int32]

if TYPE_CHECKING:

    class Array(np.ndarray[Any, Any], Generic[Item]):
        """A numpy array whose items have a known type."""

        @overload
        def __getitem__(self, key: int) -> Item: ...
        @overload
        def __getitem__(self, key: str | list[str]) -> np.ndarray: ...
        @overload
        def __getitem__(self, key: slice | np.ndarray) -> Self: ...
        def __getitem__(self, key: Any) -> Any: ...  # pyright: ignore[reportIncompatibleMethodOverride]
        def __iter__(self) -> Iterator[Item]: ...  # pyright: ignore[reportIncompatibleMethodOverride]
        def take(self, indices: np.ndarray) -> Self: ...  # pyright: ignore[reportIncompatibleMethodOverride]
        def compress(self, condition: np.ndarray) -> Self: ...  # pyright: ignore[reportIncompatibleMethodOverride]

else:

    class Array(Generic[Item]):
        pass


class Record:
    """A subclass lists its fields as annotations. It is never instantiated."""

    dtype: ClassVar[np.dtype]

    def __init_subclass__(cls) -> None:
        fields = cls.__annotations__.items()
        kinds = [(name, getattr(kind, "__metadata__", [kind])[0]) for name, kind in fields]
        cls.dtype = np.dtype(kinds, align=True)

    @classmethod
    def zeros(cls, size: int | np.integer) -> Array[Self]:
        return cast(Array[Self], np.zeros(size, cls.dtype))

    @classmethod
    def empty(cls, size: int) -> Array[Self]:
        return cast(Array[Self], np.empty(size, cls.dtype))

    @classmethod
    def joined(cls, parts: Sequence[np.ndarray]) -> Array[Self]:
        """Concatenate arrays of these records as bytes, as numpy would go field by field."""
        whole = np.concatenate([np.ascontiguousarray(part).view(np.uint8) for part in parts])
        return cast(Array[Self], whole.view(cls.dtype))


def integers(values: Any) -> Array[int]:
    """The array, typed so that what its items index keeps its own type."""
    return cast(Array[int], np.asarray(values))


def floats(values: Any) -> Array[float]:
    return cast(Array[float], np.asarray(values, float))


def readable(records: Array[Item]) -> list[Item]:
    """The records, with fields that plain Python can read as attributes too."""
    return list(cast(Any, records.view(np.recarray)))
