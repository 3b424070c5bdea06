"""Answering each kind of question, from an exchange's checked pieces."""

from authcrawl_verifier._client import questions
from authcrawl_verifier._client.answers.diff import answer_diff
from authcrawl_verifier._client.answers.history import answer_history
from authcrawl_verifier._client.answers.page import answer_coverage, answer_page
from authcrawl_verifier._client.answers.search import ProvedSearch
from authcrawl_verifier._client.answers.when import answer_when
from authcrawl_verifier._client.exchange import Exchange
from authcrawl_verifier._results import Answer


def answer_whole(exchange: Exchange, question: questions.Question, passages: bool) -> Answer:
    """The answer as evidence holds it, with every result."""
    match question:
        case questions.SearchQuestion():
            return ProvedSearch(exchange, question).whole(passages)
        case questions.PageQuestion():
            return answer_page(exchange, question)
        case questions.HistoryQuestion():
            return answer_history(exchange, question)
        case questions.DiffQuestion():
            return answer_diff(exchange, question)
        case questions.CoverageQuestion():
            return answer_coverage(exchange, question)
        case questions.WhenQuestion():
            return answer_when(exchange, question)
