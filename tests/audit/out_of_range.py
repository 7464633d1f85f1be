"""Reads past the end of an array under each decorator, and prints those where it is caught."""

import numpy as np

from milp_sched.run.jit import inline, inner, kernel, vectorised


@inner
def _inner(values, at):
    return values[at]


@inline
def _inline(values, at):
    return values[at]


@vectorised
def _vectorised(values, at):
    return values[at]


@kernel
def _read(values, which, at):
    if which == 0:
        return values[at]
    if which == 1:
        return _inner(values, at)
    return _inline(values, at) if which == 2 else _vectorised(values, at)


if __name__ == "__main__":
    for which, name in enumerate(("kernel", "inner", "inline", "vectorised")):
        try:
            _read(np.zeros(8)[:4], which, 4)
        except IndexError:
            print(name)
