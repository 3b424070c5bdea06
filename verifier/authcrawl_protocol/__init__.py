"""What crawler, server and verifier must agree on. `docs/specification/protocol.md` specifies it."""
