"""The folder in which compiled code is kept.

Numba notices a change only in the file that holds a cached function, not in the functions that it calls. So
the folder is named for a digest of every source that compiled code can depend on.
"""

import hashlib
import json
import os
import pickletools
import re
import shutil
import tempfile
import time
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

from railyield.version import __version__

ENGINE = Path(__file__).resolve().parent
SOURCES = (ENGINE, ENGINE.parent / "policies")
COMPILES = re.compile(rb"sim\.jit import|import numba")
IMPORT = re.compile(rb"from railyield\.([\w.]+) import")
CHECKSUMS = "checksums.json"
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
    """Remove each file that changed without being written again, or is not whole, so that it is compiled anew."""
    try:
        known = dict(json.loads((folder / CHECKSUMS).read_bytes()))
    except (OSError, ValueError, TypeError):
        known = {}
    sound = {}
    for path in folder.glob("*/*.nb[ic]"):
        with suppress(OSError):
            written, data = path.stat().st_mtime_ns, path.read_bytes()
            name, mark = path.relative_to(folder).as_posix(), [written, zlib.crc32(data)]
            if known.get(name) == mark or (known.get(name, [0])[0] != written and _is_whole(data)):
                sound[name] = mark
            else:
                path.unlink()
    if sound != known:
        with tempfile.NamedTemporaryFile("w", dir=folder, delete=False) as file:
            json.dump(sound, file)
        Path(file.name).replace(folder / CHECKSUMS)


def _is_whole(data: bytes) -> bool:
    """Whether `data` is one or more complete pickles. Nothing in it is run."""
    try:
        while data.startswith(b"\x80"):
            *_, (_, _, last) = pickletools.genops(data)
            if not (data := data[(last or 0) + 1 :]):
                return True
    except ValueError:
        pass
    return False
