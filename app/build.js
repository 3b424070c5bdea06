// Builds each page as one file. With --compare it writes nothing, and fails if a committed file is another.

import { createHash } from "node:crypto";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buildSync } from "esbuild";

const here = (path) => join(import.meta.dirname, path);
const read = (path) => readFileSync(here(path), "utf8").replaceAll("\r\n", "\n");

const ICON = "../verifier/authcrawl_verifier/web_view/icon.svg";
const PAGES = [
  {
    file: "../verifier/authcrawl_common/check.html",
    entry: "src/main.ts",
    title: "Check authcrawl evidence",
    allows: ["form-action 'none'"],
  },
  {
    file: "../verifier/authcrawl_verifier/web_view/view.html",
    entry: "src/view.ts",
    title: "authcrawl",
    allows: ["connect-src 'self'", "form-action 'self'"],
    head: `<link rel="icon" href="data:image/svg+xml,${encodeURIComponent(read(ICON).trim())}">\n`,
    // The server puts each outcome in these two places.
    before: "<!-- data -->",
    after: '<noscript class="frame"><!-- text --></noscript>\n',
  },
];
const STYLES = ["../verifier/authcrawl_verifier/presentation/report/answer.css", "src/screens/screens.css"];
const UNICODE_TABLE = "../verifier/authcrawl_protocol/text/unicode_table.py";

const allowed = (inline) => `'sha256-${createHash("sha256").update(inline).digest("base64")}'`;
const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

function unicodeTable() {
  const sections = read(UNICODE_TABLE).matchAll(/^([A-Z_]+) = """([^"]*)"""/gm);
  return Object.fromEntries(Array.from(sections, ([, name, entries]) => [name, entries.trim().replace(/\s+/g, " ")]));
}

// It is not minified, so that whoever must trust the page can read it.
function script(entry) {
  const { outputFiles } = buildSync({
    absWorkingDir: import.meta.dirname,
    entryPoints: [entry],
    bundle: true,
    write: false,
    target: "es2024",
    preserveSymlinks: true,
    legalComments: "none",
    define: { UNICODE_TABLE: JSON.stringify(unicodeTable()) },
  });
  // The tokenizer of CSS has this string, which esbuild spells out.
  const text = outputFiles[0].text.replaceAll('"<!--"', '"\\x3c!--"');
  if (/<\/script|<!--/i.test(text)) throw new Error("the script would end its own element");
  // Preact can set markup, but only for a property that our own modules must then name.
  const own = text
    .split(/^ *(?=\/\/ (?:src|node_modules)\/)/m)
    .filter((part) => !part.startsWith("// node_modules/preact/"));
  if (/\b(?:eval|Function)\(/.test(text) || /innerHTML/i.test(own.join("")))
    throw new Error("the script could turn text into code");
  return `\n${text}`;
}

function licences() {
  const libraries = Object.entries(JSON.parse(read("package.json")).dependencies);
  const texts = libraries.map(([name, version]) => {
    const file = readdirSync(here(`node_modules/${name}`)).find((each) => each.startsWith("LICENSE"));
    return `${name} ${version}\n\n${read(`node_modules/${name}/${file}`).trim()}`;
  });
  return [...texts, `The Unicode Character Database\n\n${read("UNICODE-LICENSE.txt").trim()}`].join("\n\n\n");
}

for (const { file, entry, allows, ...slots } of PAGES) {
  const parts = {
    ...slots,
    script: script(entry),
    style: `\n${STYLES.map(read).join("")}`,
    licences: escaped(licences()),
  };
  parts.policy = [
    "default-src 'none'",
    // The page itself evaluates no text. Tools that drive a browser do, and could not wait for the verdict otherwise.
    `script-src ${allowed(parts.script)} 'unsafe-eval'`,
    // The frame of a look inherits this policy. It needs its own styles, and may load nothing but data: URLs.
    "style-src 'unsafe-inline' data:",
    "img-src data:",
    "font-src data:",
    "base-uri 'none'",
    ...allows,
  ].join("; ");
  const page = read("src/page.html").replace(/\{\{(\w+)\}\}/g, (_, name) => parts[name] ?? "");
  if (!process.argv.includes("--compare")) {
    writeFileSync(here(file), page);
  } else if (!readFileSync(here(file)).equals(Buffer.from(page))) {
    console.error(`${file} is not what its source builds. Run: npm --prefix app run build`);
    process.exitCode = 1;
  }
}
