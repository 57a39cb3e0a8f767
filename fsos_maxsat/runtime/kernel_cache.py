"""numba's cache of machine code, made safe: whatever is wrong with it, the kernel is recompiled.

numba notices changes in a kernel's own file only, trusts what it reads, and fails if it cannot
write. Here an entry is sealed with a hash of itself and of every source that it may compile in.
"""

import hashlib
import pickle
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching, serialize
from numba.core.runtime import rtsys

_PACKAGE = __name__.partition(".")[0]
_ROOT = Path(__file__).parents[__name__.count(".")]
# The linter allows absolute imports only. Parsing the files would slow every start.
_IMPORT = re.compile(rf"(?:from|import) ({_PACKAGE}[\w.]*)(?: import (\([^)]*\)|.*))?".encode())


class KernelCache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = source_stamp(function.__module__)
        self._cache_file = _SealedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first import its whole compiler, which takes longer than many a bound.
        # Machine code needs only the runtime.
        with suppress(Exception):
            rtsys.initialize(context)
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            self._save_overload(signature, compiled)


class _SealedFiles(caching.IndexDataCacheFile):
    """An entry repeats its key: two processes that compile at once can mix up the index."""

    def save(self, key: Any, data: Any) -> None:
        entry = serialize.dumps((key, data))
        super().save(key, (self._seal(entry), entry))

    def load(self, key: Any) -> Any:
        seal, entry = super().load(key) or (None, b"")
        if seal != self._seal(entry):
            return None
        stored_key, data = pickle.loads(entry)
        return data if stored_key == key else None

    def _load_index(self) -> dict[Any, str]:
        """A damaged index counts as empty, so that the next entry replaces it."""
        with suppress(Exception):
            index = super()._load_index()
            if set(index.values()) == {self._data_name(n + 1) for n in range(len(index))}:
                return index
        return {}

    def _seal(self, entry: bytes) -> bytes:
        return hashlib.sha256(self._source_stamp + entry).digest()


@cache
def source_stamp(module: str) -> bytes:
    """A hash of the module and of all that it imports from this package, however indirectly."""
    reached, agenda = {module}, [module]
    while agenda:
        fresh = _imports(agenda.pop()) - reached
        reached |= fresh
        agenda += fresh
    if not _source(module):
        raise FileNotFoundError(module)
    return hashlib.sha256(b"\0".join(filter(None, map(_source, sorted(reached))))).digest()


@cache
def _imports(module: str) -> set[str]:
    """The names that may be modules: `from a import b` gives a and a.b."""
    names = set()
    for parent, members in _IMPORT.findall(_source(module)):
        names |= {parent, *(parent + b"." + member for member in re.findall(rb"\w+", members))}
    return {name.decode() for name in names}


@cache
def _source(module: str) -> bytes:
    """Empty for a name that is no module. A subpackage's own file holds no code."""
    with suppress(FileNotFoundError, NotADirectoryError):
        return _ROOT.joinpath(*module.split(".")).with_suffix(".py").read_bytes()
    return b""
