"""Searching under the accumulator schemes, `compact` and `paper`. Start at `searching`.

Nothing here holds a secret, and the verifier trusts nothing that it produces.
"""
