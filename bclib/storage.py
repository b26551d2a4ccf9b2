"""Arrays on disk."""

import os
import shutil
import uuid
from pathlib import Path
from typing import Any

import numpy as np

FilePath = str | os.PathLike[str]


def write_arrays(path: FilePath, **arrays: Any) -> None:
    """Write an .npz archive under a temporary name and rename it, so that a failure leaves an old file whole."""
    target = Path(path).expanduser().resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with open(draft, "xb") as file:
            np.savez(file, **arrays)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def read_arrays(path: FilePath) -> dict[str, np.ndarray]:
    """Read an .npz archive."""
    with np.load(path, allow_pickle=False) as archive:
        return dict(archive)
