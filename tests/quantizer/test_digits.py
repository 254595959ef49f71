from functools import cache
from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from farrow_hw.quantizer.digits import DigitRounder, digit_counts, fraction_bits, signed_digits


@cache
def fewest_digits(value):
    if abs(value) <= 1:
        return abs(value)
    if value % 2 == 0:
        return fewest_digits(value // 2)
    return 1 + min(fewest_digits(value - 1), fewest_digits(value + 1))


@given(st.integers(-(2**52), 2**52))
def test_signed_digits_are_exact_and_fewest(value):
    digits = signed_digits(value)
    assert sum(sign << shift for shift, sign in digits) == value
    assert all(b[0] - a[0] > 1 for a, b in pairwise(digits))
    assert len(digits) == fewest_digits(value) == digit_counts(np.array([value / 2**20]))[0]


def test_fraction_bits():
    assert fraction_bits(np.array([3.0, -0.375, 0.0])) == 3


def test_rounder_reports_its_true_loss_and_beats_plain_rounding():
    random = np.random.default_rng(1)
    factor = random.normal(size=(12, 12)) * 2.0 ** -np.arange(12)
    gram, ideal = factor @ factor.T + 1e-8 * np.eye(12), random.normal(size=12)
    candidates, losses = DigitRounder(gram).round(ideal, np.array([1e-7]))

    def loss(values):
        return (values - ideal) @ gram @ (values - ideal)

    best = candidates[0, 0]
    assert np.isclose(losses[0, 0], loss(best), rtol=1e-4)
    plain = (np.rint(ideal * 2**bits) / 2**bits for bits in range(30))
    as_good = next(values for values in plain if loss(values) <= loss(best))
    assert digit_counts(best).sum() < 0.7 * digit_counts(as_good).sum()
