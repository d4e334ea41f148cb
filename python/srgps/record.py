"""The base of the names that signatures give to NumPy records. It is apart, so that Numba need not load."""

from typing import TYPE_CHECKING, Any


class Record:
    """One item of a NumPy structured array, in annotations. Each layout has a subclass that names it.

    In a kernel an item does not keep its array alive. The array must come from the caller, or be used later.
    """

    if TYPE_CHECKING:

        def __getitem__(self, field: str) -> Any: ...
        def __setitem__(self, field: str, value: Any) -> None: ...
