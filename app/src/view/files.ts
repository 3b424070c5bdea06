/** A page's checked bytes. They are offered as a file or drawn as pixels, and never opened as a document. */

import type { Bytes } from "../base/bytes.ts";
import { counted } from "../base/formatting.ts";
import { button, make } from "./dom.ts";

/** A web page is saved as text, so that a double click runs none of the site's scripts. */
function suffixOf(contentType: string): string {
  if (/^text\/|xml|json/i.test(contentType)) return "txt";
  return /^(?:application|image)\/(pdf|png|jpeg|gif|webp)\b/i.exec(contentType)?.[1]?.toLowerCase() ?? "bin";
}

export function saver(name: string, bytes: Bytes, contentType: string): HTMLElement {
  return button(`Save the ${name} (${counted(bytes.length, "byte")})`, () => {
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([bytes], { type: "application/octet-stream" }));
    link.download = `${name}.${suffixOf(contentType)}`;
    link.click();
  });
}

export function picture(bytes: Bytes): HTMLElement {
  const frame = make("div.picture");
  createImageBitmap(new Blob([bytes])).then(
    (bitmap) => {
      const canvas = Object.assign(document.createElement("canvas"), { width: bitmap.width, height: bitmap.height });
      Object.assign(canvas, { role: "img", ariaLabel: "The crawler's screenshot of the page" });
      canvas.getContext("2d")?.drawImage(bitmap, 0, 0);
      frame.append(canvas);
    },
    () => frame.append("This browser cannot draw the screenshot."),
  );
  return frame;
}
