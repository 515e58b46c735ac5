"""The folder in which compiled code is kept.

Numba notices a change only in the file that holds a cached function, not in the functions that it calls. So
the folder is named for a digest of every source that compiled code can depend on.
"""

import hashlib
import os
import re
import shutil
import tempfile
import time
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from railyield.version import __version__

ENGINE = Path(__file__).resolve().parent
SOURCES = (ENGINE, ENGINE.parent / "policies")
COMPILES = re.compile(rb"sim\.jit import|import numba")
IMPORT = re.compile(rb"from railyield\.([\w.]+) import")
UNUSED_SECONDS = 7 * 86400  # after which the code of other sources is removed


def source_digest() -> str:
    """A digest of the files that compile a function, and of all that they import."""
    texts = {
        ".".join(path.relative_to(folder.parent).with_suffix("").parts): path.read_bytes()
        for folder in SOURCES
        for path in folder.rglob("*.py")
    }
    used = [module for module, text in texts.items() if COMPILES.search(text)]
    for module in used:  # the list grows as it is walked
        imported = {name.decode() for name in IMPORT.findall(texts[module])}
        used += sorted(imported & texts.keys() - set(used))
    parts = [__version__.encode(), *(texts[module] for module in sorted(used))]
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]


@cache
def cache_folder(chosen: str = "") -> Path | None:
    """In the `chosen` place, or else the install, or else the user's cache. None if none can be written."""
    users = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    name = f"compiled-{source_digest()}"
    for home in filter(None, (chosen, str(ENGINE / "__pycache__"), users)):
        with suppress(OSError, RuntimeError):  # the latter if the user has no home
            folder = Path(home, "railyield", name).expanduser()
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            folder.touch()
            _remove_unused(folder.parent)
            drop_damaged(folder)
            return folder
    return None


def _remove_unused(home: Path) -> None:
    for folder in home.glob("compiled-*"):
        with suppress(OSError):
            if folder.stat().st_mtime < time.time() - UNUSED_SECONDS:
                shutil.rmtree(folder)


def drop_damaged(folder: Path) -> None:
    """Remove each file that is not as it was when it was written, so that its function is compiled anew."""
    for path in folder.glob("*/*.nb[ic]"):
        with suppress(OSError):
            kept = _checksum_file(path)
            if not kept.exists() or kept.read_bytes() != _checksum(path):
                path.unlink()


def keep_checksums(dispatcher: Any) -> None:
    """Whenever this function is compiled, write a checksum beside each file that Numba keeps it in."""
    if not hasattr(dispatcher, "compile"):  # compiling is switched off
        return
    compile_or_load = dispatcher.compile
    files = f"{dispatcher.__module__.rpartition('.')[2]}.{dispatcher.__name__}-*.nb[ic]"

    def with_checksums(signature: Any) -> Any:
        compiled_before = dispatcher.stats.cache_misses.total()
        entry_point = compile_or_load(signature)
        if dispatcher.stats.cache_path and dispatcher.stats.cache_misses.total() > compiled_before:
            with suppress(OSError):  # a file without one is compiled again next time
                for path in Path(dispatcher.stats.cache_path).glob(files):
                    _checksum_file(path).write_bytes(_checksum(path))
        return entry_point

    dispatcher.compile = with_checksums


def _checksum(path: Path) -> bytes:
    return b"%08x" % zlib.crc32(path.read_bytes())


def _checksum_file(path: Path) -> Path:
    return path.with_name(f"{path.name}.crc")
