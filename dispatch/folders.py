"""Where the package's own files, the cache and users' stored studies live."""

import os
from pathlib import Path

import platformdirs

PACKAGE = Path(__file__).resolve().parent
# A wheel carries these two folders inside the package, a checkout beside it.
_SHIPPED = PACKAGE if (PACKAGE / "data").is_dir() else PACKAGE.parent
ASSETS = _SHIPPED / "assets"
DATA = _SHIPPED / "data"


def cache_folder() -> Path:
    """Holds only what can be computed again."""
    return Path(os.environ.get("DISPATCH_CACHE_DIR") or platformdirs.user_cache_dir("dispatch"))


def studies_folder() -> Path:
    """Holds what users uploaded or edited. Only `dispatch prune` deletes from it."""
    return Path(os.environ.get("DISPATCH_DATA_DIR") or platformdirs.user_data_dir("dispatch"))


def make_private(folder: Path) -> Path:
    """Create a folder that only this user can enter, or raise OSError.

    Cached values are unpickled, so whoever can write there can run code as us.
    """
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if hasattr(os, "geteuid"):
        status = folder.stat()
        if status.st_uid != os.geteuid():
            raise PermissionError(f"{folder} belongs to another user")
        if status.st_mode & 0o077:
            folder.chmod(status.st_mode & 0o700)
    return folder
