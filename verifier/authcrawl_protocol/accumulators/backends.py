"""Choosing the library that does the curve's arithmetic."""

from authcrawl_protocol.accumulators.curve import Curve
from authcrawl_protocol.errors import UsageError

BACKENDS = ("arkworks", "py_ecc")
# A wrong power slips through the batched check with probability 2^-128, the curve's own level.
WEIGHT_BITS = 128


def load_curve(name: str) -> Curve:
    """Import only the library asked for, so that neither plays any part in the other's verdict."""
    if name == "arkworks":
        from authcrawl_protocol.accumulators.arkworks_curve import ArkworksCurve

        return ArkworksCurve()
    if name == "py_ecc":
        from authcrawl_protocol.accumulators.py_ecc_curve import PyEccCurve

        return PyEccCurve()
    raise UsageError(f"there is no curve back end {name!r}; choose {' or '.join(BACKENDS)}")
