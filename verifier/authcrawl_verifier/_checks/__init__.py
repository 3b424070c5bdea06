"""The checking core: bytes in, a typed result or `Rejected` out, no I/O.

A mark such as S3 is the number of a rule in docs/protocol.md, docs/log.md or docs/proofs.md.
"""
