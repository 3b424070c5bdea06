"""What a search will have to prove and cost, from the term tree alone. It does not load FLINT."""

from typing import NamedTuple

from authcrawl_protocol.accumulators.statement import TermLeaf, arrange_terms, term_key
from authcrawl_protocol.query import Query
from authcrawl_server.limits import MAX_PROVING_COST, Refusal
from authcrawl_store.view import SnapshotView


class QueryPlan(NamedTuple):
    keys: list[bytes]  # of every term in the query
    conjunctions: list[tuple[tuple[TermLeaf, ...], tuple[TermLeaf, ...]]]  # wanted and unwanted leaves
    cost: int


def plan_search(snapshot: SnapshotView, query: Query) -> QueryPlan:
    keys = {term: term_key(term) for each in query.conjunctions for term in each.wanted | each.unwanted}
    leaves = snapshot.term_tree.get_many(keys.values())
    values = {term: leaves.get(key) for term, key in keys.items()}
    live = [
        plan for each in query.conjunctions if (plan := arrange_terms(each.wanted, each.unwanted, values))
    ]
    cost = sum(leaf.count for wanted, unwanted in live for leaf in wanted + unwanted)
    if cost > MAX_PROVING_COST:
        raise Refusal(
            422,
            f"the query's words occur on {cost:,} pages in all, over the limit of {MAX_PROVING_COST:,}; "
            "leave out the commonest words, or ask for the alternatives one by one",
        )
    return QueryPlan(list(keys.values()), live, cost)
