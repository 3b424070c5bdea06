"""Proving under the postings scheme: choosing the nodes that settle a query. Start at `prover`."""
