"""The checking core: replies in, a typed verdict out. It does no I/O, and reads no clock.

Start in `procedures/`, which has one procedure with numbered steps for each question. A mark such as S3 is
the number of a rule in docs/specification/.
"""
