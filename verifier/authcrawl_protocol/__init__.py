"""What crawler, server and verifier must agree on. `docs/protocol.md` specifies it."""
