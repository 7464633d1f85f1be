"""Makes `kill` and a closed terminal end a command as Ctrl-C does, so that the best schedule is saved.

Signal handlers belong to the whole process. So only the command line installs these, and a program that
imports the package keeps its own.
"""

from __future__ import annotations

import os
import signal

_ENDING_SIGNALS = (signal.SIGTERM, *([signal.SIGHUP] if hasattr(signal, "SIGHUP") else []))
"""Windows has no SIGHUP."""
_OUTPUT_DESCRIPTORS = (1, 2)


def treat_termination_as_ctrl_c() -> None:
    """Make the first SIGTERM or SIGHUP raise `KeyboardInterrupt` on the main thread.

    Later ones do nothing. A closing terminal and `timeout` both send their signal twice, and the second
    must not stop the saving of the result. A signal that is ignored already, as under `nohup`, stays so.
    """
    terminals = [descriptor for descriptor in _OUTPUT_DESCRIPTORS if os.isatty(descriptor)]
    has_interrupted = False

    def interrupt(number: int, frame: object) -> None:
        nonlocal has_interrupted
        for descriptor in terminals:
            if not os.isatty(descriptor):  # the terminal has closed, and any write to it would raise
                _discard_output(descriptor)
        if not has_interrupted:
            has_interrupted = True
            raise KeyboardInterrupt

    for number in _ENDING_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, interrupt)


def _discard_output(descriptor: int) -> None:
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), descriptor)
