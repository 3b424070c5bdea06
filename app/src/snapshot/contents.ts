/** R1 to R4 of docs/specification/protocol.md: what is found by its hash. Elements are in hex. */

import { type Bytes, equal, fromUtf8, hex, u64, unpack } from "../base/bytes.ts";
import { need, unlessRejected } from "../base/failures.ts";
import { hash, hashToScalar } from "../base/hashes.ts";
import type { Json } from "../base/json.ts";
import { inTurn, remembered } from "../base/lists.ts";
import { type Asset, type AssetLeaf, readAssets } from "./assets.ts";
import { present, type Replies } from "./replies.ts";

export const UNSIGNED_RECORD = "a page's address, title or other details are not what the crawler signed";

export interface PageRecord {
  element: string;
  url: string;
  title: string;
  mediaType: string;
  textHash: Bytes;
  linksHash: Bytes;
}

/** R1. The element is not the file's word: it is worked out here. */
export async function readRecord(json: Json): Promise<PageRecord> {
  const [url, title, mediaType] = [json.get("url").text(), json.get("title").text(), json.get("media_type").text()];
  const [textHash, linksHash] = [json.get("text_hash").hash(), json.get("links_hash").hash()];
  const tokens = u64(json.get("token_count").count());
  const scalar = await hashToScalar("element", [url, title, mediaType, tokens, textHash, linksHash]);
  return { element: scalar.toString(16).padStart(64, "0"), url, title, mediaType, textHash, linksHash };
}

export class Contents {
  private readonly replies: Replies;
  private readonly lists = new Map<string, Promise<PageRecord[]>>();
  private readonly bodies = new Map<string, Promise<Bytes | undefined>>();
  private records: Promise<Map<string, PageRecord>> | undefined;

  constructor(replies: Replies) {
    this.replies = replies;
  }

  /** E3. Any list of records that can be read. */
  private async allRecords(): Promise<Map<string, PageRecord>> {
    const paths = this.replies.matching(
      "(?:snapshots/\\d+/(?:records|search)|(?:amended/\\d+/)?snapshots/\\d+/postings(?:/\\d+)?)\\?.*",
    );
    const lists = await inTurn(paths, ([path]) => unlessRejected(() => this.recordsIn(path)));
    return new Map(lists.flatMap((records) => records ?? []).map((record) => [record.element, record]));
  }

  private recordsIn(path: string): Promise<PageRecord[]> {
    const read = async () => inTurn(this.replies.get(path).get("records").list(), readRecord);
    return remembered(this.lists, path, read);
  }

  async record(element: string): Promise<PageRecord> {
    let record: PageRecord | undefined;
    for (const { path, index, items } of this.replies.listing("snapshots/\\d+/records\\?elements", element)) {
      const records = await this.recordsIn(path);
      record = records[index];
      need(records.length === items.length && record?.element === element, "R1", UNSIGNED_RECORD);
    }
    if (record) return record;
    this.records ??= this.allRecords();
    record = (await this.records).get(element);
    need(record, "R1", "the evidence lacks a page's address, title and other details");
    return record;
  }

  /** R2. Undefined where the file does not have it. */
  async textIfGiven(record: PageRecord): Promise<string | undefined> {
    let text: string | undefined;
    for (const place of this.replies.listing("snapshots/\\d+/texts\\?elements", record.element)) {
      text = this.replies.item(place, "texts").text();
      const isSigned = equal(await hash("text", [text]), record.textHash);
      need(isSigned, "R2", `the text of ${record.url} is not what the crawler signed`);
    }
    return text;
  }

  async text(record: PageRecord): Promise<string> {
    return present(await this.textIfGiven(record), `the text of ${record.url}`);
  }

  /** R3, by the route for one page. */
  links(record: PageRecord, snapshot: number): Promise<string[]> {
    const listed = this.replies.get(`snapshots/${snapshot}/links/${record.element}`).get("links").list();
    return signedLinks(
      record,
      listed.map((link) => link.text()),
    );
  }

  /** R3, by either route of any snapshot, as in a diff. */
  async linksIfGiven(record: PageRecord): Promise<string[] | undefined> {
    const [place] = this.replies.listing("snapshots/\\d+/links\\?elements", record.element);
    if (place) return signedLinks(record, unpack(this.replies.item(place, "links").bytes()).map(fromUtf8));
    const [single] = this.replies.places("snapshots/\\d+/links/(.*)", (elements) => elements).get(record.element) ?? [];
    return single && this.links(record, Number(single.path.split("/")[1]));
  }

  /** R4 and A1, by either route of any snapshot. Undefined where the file does not have it. */
  bodyIfGiven(bodyHash: string): Promise<Bytes | undefined> {
    const { replies } = this;
    // Many pages share one list or one picture.
    return remembered(this.bodies, bodyHash, async () => {
      const [single] = replies.places("snapshots/\\d+/bodies/(.*)", (hashes) => hashes).get(bodyHash) ?? [];
      const [place] = replies.listing("snapshots/\\d+/bodies\\?hashes", bodyHash);
      const body = (single ? replies.get(single.path).get("body") : place && replies.item(place, "bodies"))?.bytes();
      const isSigned = !body || hex(await hash("body", [body])) === bodyHash;
      need(isSigned, "R4", "the bytes of a page or an asset are not what the crawler signed");
      return body;
    });
  }

  async body(bodyHash: string): Promise<Bytes> {
    return present(await this.bodyIfGiven(bodyHash), "the bytes of a page or an asset that its question needs");
  }

  /** A1 */
  async assetsIfGiven({ listHash }: AssetLeaf): Promise<Asset[] | undefined> {
    const list = await this.bodyIfGiven(listHash);
    return list && readAssets(list);
  }
}

async function signedLinks(record: PageRecord, links: string[]): Promise<string[]> {
  const isSigned = equal(await hash("links", links), record.linksHash);
  need(isSigned, "R3", `the links of ${record.url} are not what the crawler signed`);
  return links;
}
