"""The finished blocks of one computation, on disk."""

import hashlib
import io
import os
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

import symhost
from symhost.support.errors import InputError
from symhost.support.files import write_whole
from symhost.support.fingerprint import fingerprint

_ANY_VERSION = re.compile(r"(symhost-.+-)?[0-9a-f]{20}")
SEAL_BYTES = hashlib.sha256().digest_size


class Checkpoint:
    """A subfolder of `root`, named after the version and the computation. Nothing else in `root` is read or changed."""

    def __init__(self, root: str | os.PathLike[str], computation: object) -> None:
        # numpy does not promise the same random numbers from one version to the next.
        version = f"symhost-{symhost.__version__}-numpy-{np.__version__}-"
        self._identity = fingerprint((version, computation))
        self._folder = Path(os.path.expanduser(root)) / (version + self._identity[:20])
        self._damaged = 0
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            self._foreign = any(
                _ANY_VERSION.fullmatch(path.name) and not path.name.startswith(version) and any(path.glob("*.npz"))
                for path in self._folder.parent.iterdir()
            )
        except OSError as error:
            raise InputError(f"Cannot use '{root}' for checkpoints: {error.strerror}. Choose another folder.") from None

    def load(self, number: int) -> dict[str, np.ndarray] | None:
        """None unless the file is, to the byte, what this computation saved for this block."""
        try:
            saved = (self._folder / f"{number}.npz").read_bytes()
        except FileNotFoundError:
            return None
        except OSError:
            saved = b""
        content, seal = saved[:-SEAL_BYTES], saved[-SEAL_BYTES:]
        if seal != self._seal(number, content):
            self._damaged += 1
            return None
        with np.load(io.BytesIO(content)) as arrays:
            return dict(arrays)

    def save(self, number: int, arrays: Mapping[str, np.ndarray]) -> None:
        np.savez(buffer := io.BytesIO(), **arrays)
        content = buffer.getvalue()
        write_whole(self._folder / f"{number}.npz", content + self._seal(number, content))

    def _seal(self, number: int, content: bytes) -> bytes:
        return hashlib.sha256(f"{self._identity} {number} ".encode() + content).digest()

    def notes(self) -> list[str]:
        """Why work was done that the folder seemed to hold."""
        notes = []
        if self._foreign:
            notes.append(
                "The checkpoint folder holds blocks from another version of symhost or numpy. They cannot be shown to "
                "belong to this computation, so they were left as they are and the work was recomputed."
            )
        if self._damaged:
            notes.append(f"{self._damaged} damaged block(s) of the checkpoint were recomputed.")
        return notes
