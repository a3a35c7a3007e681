"""Write an output file completely or not at all, and never over an input file."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from robokin_ros.errors import RobokinError


@contextmanager
def atomic_output(name: str, inputs: Iterable[Path]) -> Iterator[Path]:
    """Yield a temporary path to write to. If the block succeeds, that file is renamed to `name`."""
    path = Path(name).resolve()
    if path.exists() and not path.is_file():
        raise RobokinError(f"cannot write {name}: it is not a regular file")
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
