/** U1, V1 and V4 of docs/specification/protocol.md: one page, what was served for it, and its assets. */

import { holdsHtml, type Look, listOf, lookOf } from "../assets/look.ts";
import type { Bytes } from "../base/bytes.ts";
import { need } from "../base/failures.ts";
import { distinct } from "../base/lists.ts";
import type { QuestionOf } from "../evidence/question.ts";
import type { Asset } from "../snapshot/assets.ts";
import type { Served } from "../snapshot/leaves.ts";
import { canonicalUrl } from "../text/urls.ts";
import { type Warning, warning } from "../vocabulary.ts";
import {
  type Answered,
  aboutStripping,
  entryFor,
  recordOf,
  type Sources,
  type Status,
  spellingIn,
  statusOf,
} from "./shared.ts";

export interface Response {
  status: number;
  headers: [string, string][];
  source: string;
  has_screenshot: boolean;
  content_type: string;
}

export interface PageAnswer extends Status {
  kind: "page";
  url: string;
  /** The canonical URL, before any parameter was stripped. */
  asked: string;
  text: string | null;
  links: string[];
  served: Response | null;
  wall: Response | null;
  /** `served`, with its hashes. */
  capture: Served | undefined;
  isHtml: boolean;
  /** Null where the page has no list, or the file lacks it. */
  assets: Asset[] | null;
  look: Look | undefined;
  files: Record<"original" | "screenshot" | "wall", Bytes | undefined>;
}

function responseOf(served: Served | undefined): Response | null {
  if (!served) return null;
  const { status, source, contentType } = served;
  const headers: Response["headers"] = contentType
    ? [["content-type", contentType], ...served.headers]
    : served.headers;
  return { status, headers, source, has_screenshot: served.screenshotHash !== "", content_type: contentType };
}

export const aboutRoute = (url: string): Warning[] =>
  /^[^#]*#[/!]+[^/!\0- ]/.test(url) ? [warning("route_of_page", { url: canonicalUrl(url) })] : [];

export async function answerPage(sources: Sources, question: QuestionOf<"page">): Promise<Answered<PageAnswer>> {
  const { contents, lookups } = sources;
  const asked = canonicalUrl(question.url);
  const digest = await sources.log.choose(question);
  const entry = await entryFor(asked, question.strip, digest, (url) => lookups.entry(digest, url));
  const record = await recordOf(sources, entry);

  const needsCapture = question.captured || question.screenshot || question.wall || question.look;
  const isAnswerable = digest.captureRoot || !(question.screenshot || question.wall);
  need(isAnswerable, "V1", `snapshot ${digest.number} has no captures, so it has no screenshots and no walls`);
  const capture = entry && (await lookups.capture(digest, entry.url));
  need(capture !== "withheld" || !needsCapture, "V4", "the evidence lacks the capture that its question needs");
  const { served, wall } = typeof capture === "object" ? capture : {};
  const body = async (isAsked: boolean, hash: string | undefined) =>
    isAsked && hash ? contents.body(hash) : undefined;
  const html = (await holdsHtml(contents, entry)) ? entry : undefined;
  const assets = html ? await listOf(sources, digest, html.url) : null;

  const answer: PageAnswer = {
    kind: "page",
    url: spellingIn(digest, asked, question.strip),
    asked,
    ...statusOf(entry, record?.title),
    text: record ? await contents.text(record) : null,
    links: record ? await contents.links(record, digest.number) : [],
    served: responseOf(served),
    wall: responseOf(wall),
    capture: served,
    isHtml: html !== undefined,
    assets: assets === "withheld" ? null : assets,
    look: html && question.look ? await lookOf(contents, html, served, assets) : undefined,
    files: {
      original: await body(question.original, (served ?? entry)?.bodyHash),
      screenshot: await body(question.screenshot, served?.screenshotHash),
      wall: await body(question.wall, wall?.bodyHash),
    },
  };
  const warnings = aboutStripping(asked, question.strip, { digest, entry });
  const aboutAssets = assets === "withheld" ? [warning("assets_missing")] : [];
  const spellings = distinct([asked, answer.url]);
  return { answer, digests: [digest], spellings, warnings: [...warnings, ...aboutRoute(question.url)], aboutAssets };
}
