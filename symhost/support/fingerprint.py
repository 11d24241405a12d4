"""A name for a computation, made from all that is sent to its workers, so that no input can be left out."""

import hashlib
import io
import pickle
from collections.abc import Mapping

import numpy as np
import sympy as sp


def fingerprint(item: object) -> str:
    """The same in every process, and different for items that would not unpickle alike."""
    pickler = _Canonical(buffer := io.BytesIO(), protocol=4)
    pickler.fast = True  # or the bytes would tell whether two equal parts are one object
    pickler.dump(item)
    return hashlib.sha256(buffer.getvalue()).hexdigest()


class _Canonical(pickle.Pickler):
    def persistent_id(self, item: object) -> object:
        """A stand-in for what pickles differently from run to run, or not at all."""
        if isinstance(item, set | frozenset):
            return "set", sorted(map(fingerprint, item))
        if isinstance(item, list | tuple) and item and all(isinstance(part, sp.Rel) for part in item):
            return "assumptions", frozenset(item)  # their order means nothing, and varies between processes
        if isinstance(item, Mapping):
            return "mapping", list(item.items())
        if isinstance(item, sp.Basic | sp.FunctionClass):
            return "sympy", sp.srepr(item)
        if isinstance(item, np.ndarray):
            content = item.tolist() if item.dtype.hasobject else hashlib.sha256(item.tobytes()).digest()
            return "array", item.dtype.str, item.shape, content
        return None
