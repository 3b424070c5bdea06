"""The numbered rules of docs/specification/postings.md. Start at `search.check_postings`."""
