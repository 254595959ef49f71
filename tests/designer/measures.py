"""A design's error and cost from their definitions, with none of the designer's code."""

import numpy as np


def squared_errors(design, frequencies, delays, spec=None):
    omega = np.linspace(-1, 1, frequencies) * np.pi * design.band
    d = np.linspace(*design.delay_range, delays)
    taps = design.mixing @ design.subfilters
    impulse_responses = (d[:, None] ** np.arange(len(taps))) @ taps
    response = impulse_responses @ np.exp(-1j * np.outer(np.arange(taps.shape[1]), omega))
    squares = np.abs(response - np.exp(-1j * np.outer(design.delay + d, omega))) ** 2
    if spec and spec.frequency_weights:
        squares *= np.interp(np.abs(omega) / np.pi, *zip(*spec.frequency_weights, strict=True))
    if spec and spec.delay_weights:
        squares *= np.interp(d, *zip(*spec.delay_weights, strict=True))[:, None]
    return squares


def rms_db(design, spec=None):
    return 10 * np.log10(squared_errors(design, 1000, 500, spec).mean())


def peak_db(design, spec=None):
    return 10 * np.log10(squared_errors(design, 4001, 101, spec).max())


def error_db(design, spec):
    return (peak_db if spec.metric == "peak" else rms_db)(design, spec)


def multipliers(design):
    """Count constants other than 0 and ±1. A mirrored pair counts once only if exactly equal."""
    constants = {
        (j, abs(n - design.delay), abs(value))
        for (j, n), value in np.ndenumerate(design.subfilters)
        if abs(value) not in (0, 1)
    }
    return len(constants) + int(np.sum(~np.isin(np.abs(design.mixing), (0, 1))))


def is_plain(design):
    return np.array_equal(design.mixing, np.eye(design.degree + 1))


def taps_at(design, d):
    return d ** np.arange(design.degree + 1.0) @ design.mixing @ design.subfilters
