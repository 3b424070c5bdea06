"""Check search answers about web sites against one public key."""
