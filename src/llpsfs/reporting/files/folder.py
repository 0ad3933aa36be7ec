"""Writing a folder of files so that a half-written one is never seen."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path, PurePath

from llpsfs._errors import InputError
from llpsfs._files import PathLike, check_writable


def write_folder(
    path: PathLike,
    top: str,
    files: Mapping[PurePath, str],
    *,
    overwrite: bool,
    is_replaceable: Callable[[PurePath], bool],
) -> None:
    """Make `path/top` hold exactly these files.

    An earlier `path/top` is replaced only if all its files are replaceable, so that `overwrite`
    cannot delete other work.
    """
    folder = Path(path)
    check_folder(folder, top, overwrite, is_replaceable)
    exists = folder.is_dir()
    beside = folder if exists else folder.parent
    with tempfile.TemporaryDirectory(prefix=".llpsfs-", suffix=".partial", dir=beside) as scratch:
        new, old = Path(scratch, "new"), Path(scratch, "old")
        for name, text in files.items():
            file = new / top / name
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(text, encoding="utf-8", newline="")
        source, target = (new / top, folder / top) if exists else (new, folder)
        try:
            if exists and target.exists():
                target.rename(old)
            source.rename(target)
        except BaseException:
            if old.exists() and not target.exists():
                old.rename(target)
            raise


def check_folder(
    folder: Path, top: str, overwrite: bool, is_replaceable: Callable[[PurePath], bool]
) -> None:
    """Refuse a folder now, rather than after the work that fills it."""
    if not folder.is_dir():
        if folder.exists() or folder.is_symlink():
            raise InputError(f"{folder}: is a file, and this format needs a folder")
        check_writable(folder, overwrite=False)
        return
    if not overwrite and any(folder.iterdir()):
        raise InputError(
            f"{folder}: already exists; pass overwrite=True or --overwrite to replace its {top}"
        )
    target = folder / top
    contents = [target, *target.rglob("*")] if target.exists() else []
    for item in contents:
        if item.is_symlink() or not (item.is_dir() or is_replaceable(item)):
            raise InputError(
                f"{target}: will not be replaced, as llpsfs did not write {item}; "
                "choose another folder"
            )
