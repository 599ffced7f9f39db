"""Touchstone files, through scikit-rf."""

import io
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import skrf

from bench import files
from bench.errors import InputError
from rfmath.arrays import Complexes


def read(path: Path) -> skrf.Network:
    # scikit-rf would try to unpickle a path, so it is given the text.
    source = io.StringIO(files.read_text(path, files.MAX_DATA_BYTES))
    source.name = path.name.lower()
    network = skrf.Network()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            network.read_touchstone(source)
    except Exception as error:
        raise InputError(f"{path}: not a readable Touchstone file ({error})") from None
    if not len(network.f) or not np.isfinite(network.s).all() or np.any(np.diff(network.f) <= 0):
        raise InputError(f"{path}: it needs rows of numbers, in rising order of frequency")
    return network


def network(frequencies: Sequence[float], s: Complexes, ohm: float, name: str) -> skrf.Network:
    return skrf.Network(f=np.array(frequencies), f_unit="Hz", s=s, z0=ohm, name=name)


def text(network: skrf.Network, comments: Sequence[str] = ()) -> str:
    """A version 1 file. Each comment stays one comment, whatever it holds."""
    bare = network.copy()
    bare.comments, bare.name = "", "network"
    body = bare.write_touchstone(return_string=True, skrf_comment=False, form="ri")
    return "".join(f"! {_one_line(comment)}\n" for comment in comments) + str(body)


def _one_line(comment: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in comment)
