"""The pipes of a child process that talks to its parent over standard input and output."""

from __future__ import annotations

import os
from typing import IO


def take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move the pipes from and to the parent off the standard streams, which libraries also use.

    On Windows, a native library may query standard input as it loads, and that blocks for as long as a
    read is waiting there. An import would then hang.
    """
    inward, outward = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    return inward, outward
