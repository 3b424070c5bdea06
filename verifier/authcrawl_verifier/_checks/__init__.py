"""The checking core: bytes in, a typed result or `Rejected` out, no I/O."""
