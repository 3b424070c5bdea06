"""What the asker may have meant, where an answer is true of what was typed and still not what was wanted."""

from authcrawl_verifier.core.inquiry import Inquiry
from authcrawl_verifier.core.verdicts import Answer, Suggestion
from authcrawl_verifier.vocabulary import CodedWarning


def advise(inquiry: Inquiry, answer: Answer) -> tuple[list[Suggestion], list[CodedWarning]]:
    return [], []
