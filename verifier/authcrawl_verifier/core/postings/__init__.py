"""The numbered rules of docs/postings.md. Start at `search.check_postings`."""
