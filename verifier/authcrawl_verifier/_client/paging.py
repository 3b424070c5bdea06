"""Keeping the later pages of a search's results on the snapshot, and in the order, of its first."""

from dataclasses import replace

from authcrawl_verifier._client import warnings
from authcrawl_verifier._client.exchange import Exchange
from authcrawl_verifier._client.questions import SearchQuestion
from authcrawl_verifier._client.state import FirstPage, State
from authcrawl_verifier._results import SearchAnswer


def note_first_page(state: State, question: SearchQuestion, answer: SearchAnswer) -> None:
    """The next page may be asked for as this one was, or by the snapshot's number."""
    number = answer.snapshot.number
    page = FirstPage(number, answer.scheme) if answer.count > len(answer.results) else None
    for asked in {question, replace(question, snapshot=number, at=None)}:
        state.note_first_page(_name(asked), page)


def as_first_page(state: State, question: SearchQuestion, exchange: Exchange) -> SearchQuestion:
    if (first := state.first_page_of(_name(question))) is None:
        return question
    newest = exchange.choose(question).digest.number
    if first.snapshot < newest:
        question = replace(question, snapshot=first.snapshot, at=None)
        exchange.notes.append(warnings.stayed_on(first.snapshot, newest))
    return replace(question, scheme=first.scheme) if question.scheme == "auto" else question


def _name(question: SearchQuestion) -> str:
    return repr((question.query, question.top, question.snapshot, question.at))
