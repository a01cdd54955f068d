"""Reading text, beside NumPy's reader on the same numbers in the form that suits it best."""

import atexit
import functools
import os
import tempfile

import numpy as np

import zfunc as zf
from tests.benchmarks.cases import Case, against


def saved(text):
    handle, path = tempfile.mkstemp(".txt")
    atexit.register(os.remove, path)
    with os.fdopen(handle, "w") as file:
        file.write(text)
    return path


def numbers(shape):
    values = np.random.default_rng(0).integers(-(10**6), 10**6, shape) / 10**6
    return values, "".join(";".join(map(repr, row)) + "\n" for row in values.tolist())


def beside_loadtxt(read, values, text):
    plain = saved(text)
    theirs = functools.partial(np.loadtxt, plain, delimiter=";")
    return Case("numpy.loadtxt", None, read, theirs, against(lambda: values))


def matrix(size):
    values, text = numbers((size, size))
    path = saved(text.replace(".", ","))
    return beside_loadtxt(lambda: zf.read_samples(path).values, values, text)


def frames():
    values, text = numbers((10_000, 36))
    read = functools.partial(zf.read_stack, saved(text), scheme="noll", norm="rms")
    return beside_loadtxt(lambda: read().coefficients, values, text)


CASES = {
    "read a 64² matrix with decimal commas": functools.partial(matrix, 64),
    "read a 1024² matrix with decimal commas": functools.partial(matrix, 1024),
    "read 10,000 frames of 36 coefficients": frames,
}
