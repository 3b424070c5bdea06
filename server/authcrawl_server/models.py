"""The shapes of the replies, for the OpenAPI description. Binary fields are standard base64."""

from pydantic import BaseModel


class Error(BaseModel):
    error: str


class Health(BaseModel):
    snapshots: int


class Checkpoint(BaseModel):
    checkpoint: str


class Consistency(BaseModel):
    consistency: list[str]


class IncludedDigest(BaseModel):
    digest: str
    inclusion: list[str]


class Digests(BaseModel):
    digests: list[IncludedDigest]


class SnapshotNumber(BaseModel):
    number: int


class Attestations(Checkpoint, Consistency):
    stamps: list[str]


class History(BaseModel):
    trees: list[str]


class TreeProof(BaseModel):
    tree: str


class Diff(BaseModel):
    old: str
    new: str


class Record(BaseModel):
    url: str
    title: str
    media_type: str
    token_count: int
    text_hash: str
    links_hash: str


class Records(BaseModel):
    records: list[Record]


class ConjunctionProof(BaseModel):
    skip: str
    proof: str


class Search(Records):
    terms: str
    elements: str
    proofs: list[ConjunctionProof]


class Texts(BaseModel):
    texts: list[str]


class Links(BaseModel):
    links: list[str]


class Body(BaseModel):
    body: str


class Bodies(BaseModel):
    bodies: list[str]


class Powers(BaseModel):
    powers: str


class Matches(Records):
    nodes: str
    tables: str
    elements: str


class RankedMatches(Matches):
    terms: str


class Best(Checkpoint):
    postings: str


class Neighbours(BaseModel):
    nodes: str
    terms: str
