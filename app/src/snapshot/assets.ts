/** One entry of a page's list of assets. */
export interface Asset {
  url: string;
  kind: "picture" | "style" | "font" | "script" | "data";
  /** Whether it is one of the page's pictures. A tracking pixel is not. */
  counts: boolean;
  status: number;
  contentType: string;
  /** In hex, or "" if the asset could not be had. */
  bodyHash: string;
  /** Where its redirects end, or "" if there were none. */
  foundAt: string;
  reason: string;
}
