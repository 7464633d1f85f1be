"""What the brute-force searches of all problems share."""

import json
from fractions import Fraction
from functools import lru_cache, wraps


@lru_cache(maxsize=2**16, typed=True)
def exact(value):
    return Fraction(str(value))


def remembered(search):
    """Many tests ask for the optimum of the same instance, which is then searched once."""
    known = {}

    @wraps(search)
    def recalled(instance):
        if (key := json.dumps(instance.to_dict())) not in known:
            known[key] = search(instance)
        return known[key]

    return recalled
