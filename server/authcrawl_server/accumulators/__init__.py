"""The two provers. They hold no secret, and nothing that they produce is trusted."""
