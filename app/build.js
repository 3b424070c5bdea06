// Builds the one file. With --compare it writes nothing, and fails if the committed file is another.

import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buildSync } from "esbuild";

const PAGE = "../verifier/authcrawl_common/check.html";
const UNICODE_TABLE = "../verifier/authcrawl_protocol/text/unicode_table.py";

const here = (path) => join(import.meta.dirname, path);
const read = (path) => readFileSync(here(path), "utf8").replaceAll("\r\n", "\n");
const allowed = (inline) => `'sha256-${createHash("sha256").update(inline).digest("base64")}'`;
const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

function unicodeTable() {
  const sections = read(UNICODE_TABLE).matchAll(/^([A-Z_]+) = """([^"]*)"""/gm);
  return Object.fromEntries(Array.from(sections, ([, name, entries]) => [name, entries.trim().replace(/\s+/g, " ")]));
}

// It is not minified, so that whoever must trust the page can read it.
function script() {
  const { outputFiles } = buildSync({
    absWorkingDir: import.meta.dirname,
    entryPoints: ["src/main.ts"],
    bundle: true,
    write: false,
    target: "es2024",
    preserveSymlinks: true,
    legalComments: "none",
    define: { UNICODE_TABLE: JSON.stringify(unicodeTable()) },
  });
  const [{ text }] = outputFiles;
  if (/<\/script|<!--/i.test(text)) throw new Error("the script would end its own element");
  if (/\b(?:eval|Function)\(|innerHTML/.test(text)) throw new Error("the script could turn text into code");
  return `\n${text}`;
}

function licences() {
  const libraries = Object.entries(JSON.parse(read("package.json")).dependencies);
  const texts = libraries.map(
    ([name, version]) => `${name} ${version}\n\n${read(`node_modules/${name}/LICENSE`).trim()}`,
  );
  return [...texts, `The Unicode Character Database\n\n${read("UNICODE-LICENSE.txt").trim()}`].join("\n\n\n");
}

const parts = { script: script(), style: `\n${read("src/page.css")}`, licences: escaped(licences()) };
parts.policy = [
  "default-src 'none'",
  // The page itself evaluates no text. Tools that drive a browser do, and could not wait for the verdict otherwise.
  `script-src ${allowed(parts.script)} 'unsafe-eval'`,
  `style-src ${allowed(parts.style)}`,
  "base-uri 'none'",
  "form-action 'none'",
].join("; ");
const page = read("src/page.html").replace(/\{\{(\w+)\}\}/g, (_, name) => parts[name]);

if (!process.argv.includes("--compare")) {
  writeFileSync(here(PAGE), page);
} else if (!readFileSync(here(PAGE)).equals(Buffer.from(page))) {
  console.error("check.html is not what its source builds. Run: npm --prefix app run build");
  process.exitCode = 1;
}
