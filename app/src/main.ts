/** The checker of files, and the few functions by which tests reach the checks without the form. */

import { known } from "./base/failures.ts";
import { Json } from "./base/json.ts";
import { check } from "./check.ts";
import { assetGroups } from "./edits/assets.ts";
import * as edits from "./edits/items.ts";
import { explain } from "./evidence/explain.ts";
import { decodedText, readEvidence, readEvidenceFile } from "./evidence/file.ts";
import { isSignedBy, keysIn, readKey } from "./log/keys.ts";
import { neighboursOf } from "./postings/neighbours.ts";
import { searchPostings, searchRange } from "./postings/search.ts";
import { toConjunctions } from "./query/conjunctions.ts";
import { evaluate } from "./query/evaluate.ts";
import { parseQuery } from "./query/parser.ts";
import { spell } from "./query/tree.ts";
import * as passages from "./quoting/passages.ts";
import { startChecker } from "./screens/checker.tsx";
import { readRecord } from "./snapshot/contents.ts";
import { statementOf } from "./statement/statement.ts";
import { stripParameters } from "./text/stripping.ts";
import { tokenize } from "./text/tokens.ts";
import { canonicalUrl } from "./text/urls.ts";
import { aboutQuery } from "./warnings/query.ts";

const text = { tokenize, canonicalUrl, stripParameters, parseQuery, spell, toConjunctions, aboutQuery, evaluate };
const postings = { Json, readRecord, searchPostings, searchRange, neighboursOf };
const files = { explain, decodedText, readEvidence, readEvidenceFile, isSignedBy, keysIn, readKey };
Object.assign(globalThis, {
  authcrawl: { check, statementOf, ...text, ...postings, ...files, ...edits, assetGroups, ...passages },
});

const root = known(document.getElementById("app"));
root.replaceChildren();
startChecker(root);
