"""How a run fetches. It holds no secret, so that it can be sent to workers."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Policy:
    user_agent: str
    rate: float | None
    robots: bool
    check_certificates: bool
    addresses: dict[str, list[str]]  # by origin that the user named, its zones
    login: dict[str, list[str]]  # by origin, the names of the headers that it must get
