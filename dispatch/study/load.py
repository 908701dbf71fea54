"""Read a study from disk."""

from pathlib import Path

from dispatch.folders import DATA
from dispatch.study.assembly.build import build_study
from dispatch.study.bundle import Bundle
from dispatch.study.model import Study

DEFAULT_STUDY = DATA / "ieee57.toml"


def load_study(path: str | Path | None = None) -> Study:
    """The study in a .toml file or a .zip bundle. Without a path, the default one."""
    return build_study(Bundle.from_path(DEFAULT_STUDY if path is None else path))
