"""The three ways in which a question ends without a verified answer."""


class VerifierError(Exception):
    """Base of every error that the verifier raises. The message is one line, for the user."""

    exit_code = 1


class Rejected(VerifierError):
    """An answer came, and it failed a check."""

    exit_code = 1


class UsageError(VerifierError):
    """The question, or a file or option that came with it, cannot be used."""

    exit_code = 2


class NoAnswer(VerifierError):
    """The server was unreachable, busy, or declined. That proves nothing either way."""

    exit_code = 3


class Declined(NoAnswer):
    """The server replied with an error status."""

    def __init__(self, message: str, status: int = 404) -> None:
        super().__init__(message)
        self.status = status
