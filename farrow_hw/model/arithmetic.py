"""The datapath's arithmetic on whole numbers. It shares no code with the RTL."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from farrow_hw.quantizer.fixed import FixedDesign

Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
_Words = NDArray[Any]

_EXACT_IN_FLOAT = 2.0**52


class Arithmetic:
    """Filters one real signal.

    Whole numbers are carried in float64 while every one of them is exact there, which is many
    times faster than int64 convolution; wider designs use Python's integers.
    """

    def __init__(self, fixed: FixedDesign) -> None:
        self._fixed = fixed
        self._wide = _largest_word(fixed) >= _EXACT_IN_FLOAT
        self._kind = object if self._wide else np.float64
        self._kernels = []
        for row in fixed.subfilters:
            used = np.flatnonzero(np.array(row.codes, dtype=bool))
            first, last = (used[0], used[-1]) if len(used) else (0, 0)
            self._kernels.append((first, last, np.array(row.codes[first : last + 1], self._kind)))

    def branches(self, stream: Integers, positions: Integers | None) -> list[_Words]:
        """Return each v[k] at `positions` (or everywhere), counted from the first full window."""
        fixed = self._fixed
        samples = stream.astype(self._kind)
        history = fixed.quantized.length - 1
        outputs = []
        for (first, last, kernel), row, kept in zip(
            self._kernels, fixed.subfilters, fixed.rounding.subfilters, strict=True
        ):
            total = np.convolve(samples[history - last : len(samples) - first], kernel, "valid")
            total = total if positions is None else total[positions]
            outputs.append(self._rounded([(total, 1, row.fraction)], kept))
        branches = []
        for row, kept in zip(fixed.mixing, fixed.rounding.branches, strict=True):
            sources = zip(outputs, row.codes, fixed.rounding.subfilters, strict=True)
            terms = [(words, code, bits + row.fraction) for words, code, bits in sources if code]
            branches.append(self._rounded(terms or [(outputs[0], 0, kept)], kept))
        return branches

    def horner(self, branches: list[_Words], d: Integers) -> tuple[Integers, Flags]:
        """Return the output codes, and where they saturated."""
        rounding, ports = self._fixed.rounding, self._fixed.ports
        total, bits = branches[-1], rounding.branches[-1]
        for k in reversed(range(len(rounding.horner))):
            trimmed = (d >> (ports.delay.fraction - rounding.delays[k])).astype(self._kind)
            product = (total * trimmed, 1, bits + rounding.delays[k])
            bits = rounding.horner[k]
            total = self._rounded([product, (branches[k], 1, rounding.branches[k])], bits)
        clipped = np.clip(total, ports.output.lowest, ports.output.highest)
        return clipped.astype(np.int64), clipped != total

    def _rounded(self, terms: list[tuple[_Words, int, int]], kept: int) -> _Words:
        """Sum (words, factor, fraction bits) terms and keep `kept` fraction bits, ties to even."""
        finest = max(kept, *(bits for _, _, bits in terms))
        dropped = finest - kept
        parts = []
        for words, factor, bits in terms:
            scale = factor << (finest - bits)
            if not self._wide:
                parts.append(words if scale == 1 << dropped else words * (scale / 2**dropped))
            else:
                parts.append(words * scale)
        total: _Words = sum(parts[1:], parts[0])
        if not dropped:
            return total
        if not self._wide:
            return np.asarray(np.rint(total))
        return np.asarray((total + ((1 << (dropped - 1)) - 1) + (total >> dropped & 1)) >> dropped)


def _largest_word(fixed: FixedDesign) -> float:
    """Return a bound on every partial sum, in units of its own last bit."""
    rounding, bounds = fixed.rounding, fixed.bounds
    words = [float(sum(map(abs, row.codes)) * fixed.ports.full_scale) for row in fixed.subfilters]
    outputs = np.abs(fixed.quantized.subfilters).sum(axis=1) * fixed.ports.full_scale
    mixed = np.abs(fixed.quantized.mixing) @ (outputs + fixed.steps.subfilters)
    for size, row in zip(mixed, fixed.mixing, strict=True):
        words.append(size * 2.0 ** (max(rounding.subfilters) + row.fraction))
    inputs = (*rounding.horner[1:], rounding.branches[-1])
    for k, kept in enumerate(rounding.horner):
        finest = max(kept, inputs[k] + rounding.delays[k], rounding.branches[k])
        words.append((bounds.horner[k] + bounds.branches[k] + 2.0**-kept) * 2.0**finest)
    return max(words)
