"""The untrusted party: answers searches with proofs. Its interface is HTTP, not Python."""
