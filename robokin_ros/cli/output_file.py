"""A file that is written whole or not at all, and never over an input."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from robokin_ros.errors import RobokinError


@contextmanager
def replaced_whole(name: str, inputs: Iterable[Path]) -> Iterator[Path]:
    """Gives a path beside it to write to, which takes its place if all goes well."""
    path = Path(name).resolve()
    if path.exists() and not path.is_file():
        raise RobokinError(f"cannot write {name}: it is no ordinary file")
    if any(
        path == x.resolve() or (path.exists() and x.exists() and path.samefile(x)) for x in inputs
    ):
        raise RobokinError(f"cannot write {name}: that would overwrite an input or another output")
    draft = path.with_name(f".{path.name[:100]}.{os.getpid()}.part")
    try:
        draft.touch(exist_ok=False)
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise RobokinError(f"cannot write {name}: {error.strerror}") from error
