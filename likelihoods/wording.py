"""How messages and printed results write a count and quote a value."""

import reprlib

import numpy as np


def plural(n: int, noun: str) -> str:
    """A count with its noun, such as "1 row" or "1,200 rows"."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def show(value: object) -> str:
    """A value as a message quotes it."""
    if isinstance(value, float | np.floating):
        return repr(float(value)).removesuffix(".0")
    return reprlib.repr(value.item() if isinstance(value, np.generic) else value)
