"""Small sites whose looks both verifiers must draw alike, and the TypeScript drawing as a function."""

import json
import mimetypes
import subprocess
from base64 import b64encode
from dataclasses import dataclass, field
from pathlib import Path

from authcrawl_protocol.assets import Asset, Kind
from authcrawl_protocol.records import hash_body
from authcrawl_verifier.core.verdicts import Look
from tests.support.collection import png
from tests.support.sites import Reply

APP = Path(__file__).parents[2] / "app"
ESBUILD = APP / "node_modules/.bin/esbuild"
_CALL = """([look, bodies]) => {
  const bytes = (text) => Uint8Array.fromBase64(text);
  bodies = new Map(bodies.map(([hash, body]) => [hash, bytes(body)]));
  return looks.drawLook({ ...look, document: bytes(look.document), bodies });
}"""


def typescript_drawer(page):
    """`drawLook` from its source, run in this page of a browser. It gives the HTML and what is missing."""
    command = [ESBUILD, "src/look/draw.ts", "--bundle", "--global-name=looks", "--preserve-symlinks"]
    page.add_script_tag(content=subprocess.check_output(command, cwd=APP, text=True, stderr=subprocess.PIPE))

    def draw(look):
        assets = look.assets and [
            {"url": each.url, "kind": each.kind.value, "reason": each.reason, "foundAt": each.found_at}
            | {"contentType": each.content_type, "bodyHash": each.body_hash.hex()}
            for each in look.assets
        ]
        fields = {"url": look.url, "contentType": look.content_type, "isRendering": look.is_rendering}
        fields |= {"document": b64encode(look.document).decode(), "assets": assets}
        bodies = [[key.hex(), b64encode(body).decode()] for key, body in look.bodies.items()]
        drawn = page.evaluate(_CALL, [fields, bodies])
        return drawn["html"], tuple((each["url"], each["reason"]) for each in drawn["missing"])

    return draw


def svg(content, size='width="60" height="40"'):
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{content}</svg>'


def rendering(html, text=""):
    return json.dumps({"format": 1, "views": [{"html": html, "text": text}], "frames": [], "links": []})


PICTURES = {
    **{f"/{colour}.png": png(colour, (40, 30)) for colour in ("red", "green", "blue", "orange")},
    "/figure.svg": svg('<rect x="9" y="9" width="30" height="20" fill="teal"/>'),
}
INLINE_PICTURE = "data:image/png;base64," + b64encode(png("purple", (40, 30))).decode()


@dataclass
class Case:
    page: str | bytes
    files: dict = field(default_factory=dict)  # by path, beside `PICTURES`. Each is in the page's list
    content_type: str = "text/html"
    like: str | None = None  # a page that looks as the look should, where the page itself needs scripts
    is_rendering: bool = False
    has_quirks: bool = False
    missing: dict = field(default_factory=dict)  # by path, a part of the reason

    def served(self):
        shown = (self.page, self.content_type) if self.like is None else (self.like, "text/html")
        return PICTURES | self.files | {"/page": Reply(shown[0], headers={"Content-Type": shown[1]})}

    def look(self, origin="https://example.org"):
        files, assets, bodies = PICTURES | self.files, [], {}
        for path, reply in files.items():
            reply = reply if isinstance(reply, Reply) else Reply(reply)
            kind = Kind.STYLE if ".css" in path else Kind.PICTURE
            if found_at := reply.headers.get("Location", ""):
                reply, found_at = Reply(files[found_at]), origin + found_at
            if reply.status != 200:
                assets.append(Asset(origin + path, kind, status=reply.status, reason=f"HTTP {reply.status}"))
                continue
            body = _as_bytes(reply.body)
            bodies[hash_body(body)] = body
            content_type = reply.headers.get("Content-Type") or mimetypes.guess_type(path)[0] or ""
            assets.append(Asset(origin + path, kind, False, 200, content_type, hash_body(body), found_at))
        document = _as_bytes(self.page)
        return Look(f"{origin}/page", document, self.content_type, self.is_rendering, tuple(assets), bodies)


def _as_bytes(body):
    return body.encode() if isinstance(body, str) else body


_D = "<!doctype html>"
_BOXES = "<style>p{height:30px;margin:2px}</style>"
_QUIRKY = "<body style='font-size:30px'><table><tr><td>small in quirks"

CASES = {
    "pictures": Case(
        f"""{_D}<meta charset=utf-8><link rel=icon href=red.png><body background="orange.png">
        <img src="./a/../red.png#x">
        <img src="{INLINE_PICTURE}"><input type=image src=green.png><img src="sp ace é.png">
        <img src=red.png srcset="green.png 1x, big.png 2x"><img src=red.png srcset="big.png 2x">
        <img srcset="red.png 20w,green.png 40w , big.png 80w" sizes="(max-width: 9px) 80px, 40px">
        <img srcset="red.png 20w, green.png 40w, big.png 80w" sizes="(min-width: 2em) 2.5em, 80px">
        <picture><source media="(max-width:9px)" srcset=red.png><source srcset=blue.png>
        <img src=red.png></picture>
        <svg width=40 height=30><image xlink:href=green.png /></svg><img src=figure.svg>
        <object type="image/svg+xml" data=figure.svg>fallback</object><embed src=blue.png>
        <table><tr><td background=blue.png>cell</table><p style="background:URL( 'green.png' )">text""",
        # Chromium takes a larger size if it has loaded that already, so nothing else uses big.png.
        {"/sp%20ace%20%C3%A9.png": png("black", (9, 9)), "/big.png": png("blue")},
    ),
    "a base": Case(f"{_D}<base href=/in/><img src=red.png>", {"/in/red.png": png("pink")}),
    "the cascade": Case(
        f"""{_D}{_BOXES}<link rel=stylesheet href=a.css><style>.order{{background:green}}</style>
        <link rel=stylesheet href=red.css media=print><link rel="alternate stylesheet" title=x href=red.css>
        <link rel=stylesheet href=moved.css><link rel=stylesheet href=plain.css>
        <link rel=stylesheet
         href="data:text/css,@import'data:text/css;base64,LmRhdGF7YmFja2dyb3VuZDpibHVlfQ==';">
        <p class=order><p class=cycle><p class=layer id=layer><p class=moved><p class=set><p class=data>""",
        {
            "/a.css": '@import "in/b.css"; @import url(red.css) print; @import url("layer.css") layer(low);'
            ".order{background:red} .layer{background:blue} .set{background:image-set('green.png' 1x)}"
            "@import 'red.css';",
            "/in/b.css": "@import '../a.css'; .cycle{background:url(../orange.png)}",
            "/red.css": "p{background:red!important}",
            "/layer.css": "#layer{background:red}",
            "/moved.css": Reply(status=302, headers={"Location": "/in/here.css"}),
            "/in/here.css": ".moved{background:url(pink.png)}",
            "/in/pink.png": png("pink"),
            "/plain.css": Reply("p{border:3px solid red}", headers={"Content-Type": "text/plain"}),
        },
        missing={"/plain.css": "not served as a style sheet"},
    ),
    "selectors and odd CSS": Case(
        f"""{_D}<style>@namespace s url(http://www.w3.org/2000/svg); s|rect{{fill:url(#g)}}
        a[href^="http"]::after{{content:" <" attr(href) "> \\3c/style> [src]"}}
        img[src$="#dark"]{{display:none}}
        @media (9px<width){{div{{& > p:first-child{{color:red}}
        p:nth-child(2n+1){{margin-left:1e1px}}}}}}</style>
        <a href="http://127.0.0.1/">link</a> <a>anchor</a><img src="red.png#dark"><img src=green.png>
        <div><script></script><p>second<p>third</div><pre>\n\nlines</pre><xmp><b>&amp;</xmp>
        <textarea>\n\n<b></textarea>
        <svg height=20><linearGradient id=g><stop stop-color="blue"/></linearGradient>
        <rect width=40 height=20 /></svg>
        <form><input name=attributes><input name=childNodes><input name=localName></form>"""
    ),
    "a font": Case(
        f"{_D}<style>@font-face{{font-family:f;src:url(f.eot);src:url(f.eot?#ie) format('eot'),url(f.woff2),"
        "url(f.ttf)}p{font:40px f}</style><p>AAA",
        {"/f.woff2": Path(__file__).with_name("square.woff2").read_bytes()},  # its A is a black square
    ),
    "noscript": Case(
        f"""{_D}<head><noscript><link rel=stylesheet href=a.css></noscript><title>t</title></head>
        <noscript><p>No scripts<img src=red.png></noscript>""",
        {"/a.css": "p{color:green}"},
    ),
    "lazy pictures": Case(
        f"""{_D}<style>.lazyload{{opacity:0}}</style><img class=lazyload src=red.png data-src=green.png>
        <img src="{INLINE_PICTURE}" data-lazy-srcset="blue.png 1x"> <img src=green.png data-zoom-src=red.png>
        <img src=red.png data-src=orange.png><noscript><img src=orange.png></noscript>
        <img src=blue.png data-src=absent.png><p data-bg="url(green.png)">text""",
        like=f"""{_D}<img src=green.png> <img src=blue.png> <img src=green.png> <img src=orange.png>
        <img src=blue.png><p style="background:url(green.png)">text""",
        missing={"/absent.png": "does not hold it"},
    ),
    "sprites": Case(
        f"""{_D}<p id=dot class=ink>text</p><svg width=40 height=40><use href="icons.svg#dot"/></svg>
        <svg width=40 height=40><use xlink:href="icons.svg#box"/></svg>
        <svg width=40 height=40><rect id=own width=9 height=9 /><use x=20 href="#own"/></svg>""",
        {
            "/icons.svg": svg(
                "<style>.ink{fill:green;color:red}</style>"
                '<symbol id="dot" viewBox="0 0 2 2"><rect class="ink" width="1" height="2"/></symbol>'
                '<rect id="part" width="30" height="30" fill="blue"/><g id="box"><use href="#part"/></g>'
            )
        },
    ),
    "shadow roots and frames": Case(
        f"""{_D}<div><template shadowrootmode=open><style>p{{background:url(red.png)}}</style><p>in
        <slot></slot>
        </template>light</div><template><img src=absent.png></template>
        <iframe srcdoc="<p>framed &amp;amp; <img src=green.png>"></iframe>"""
    ),
    "no doctype": Case(_QUIRKY, has_quirks=True),
    "an old doctype": Case(
        f'<!-- a --> <!DOCTYPE HTML PUBLIC "-//W3C//DTD HTML 4.01 Transitional//EN">{_QUIRKY}',
        has_quirks=True,
    ),
    "a new doctype": Case(f'<?xml version="1.0"?>\n{_D}{_QUIRKY}'),
    "a meta charset": Case(f"{_D}<!-- <meta charset=utf-8> --><meta charset=koi8-r>Привет".encode("koi8-r")),
    "a header's charset": Case(
        f"{_D}<meta charset=utf-8>“Grüße”".encode("cp1252"), content_type="text/html; charset=ISO-8859-1"
    ),
    "a byte-order mark": Case(f"{_D}Grüße".encode("utf-16"), content_type="text/html; charset=koi8-r"),
    "XHTML": Case(
        """<?xml version="1.0" encoding="UTF-8"?><html xmlns="http://www.w3.org/1999/xhtml"><head><title/>
        <script src="a.js"/><style><![CDATA[ body > p { color: green } ]]></style></head>
        <body><a id="top"/><div style="height:9px;background:red"/><p>a<br/>b<br></br><![CDATA[<c>]]></p>
        <img src="red.png"/></body></html>""",
        content_type="application/xhtml+xml",
    ),
    "a picture": Case(
        png("red"), content_type="image/png", like=f"{_D}<img src=a.png>", files={"/a.png": png("red")}
    ),
    "plain text": Case(
        "\n<b>one</b>\n  two", content_type="text/plain", like=f"{_D}<pre>\n\n&lt;b>one&lt;/b>\n  two"
    ),
    "a rendering": Case(
        rendering(
            f"""{_D}<style data-authcrawl-css="p::before{{content:&quot;New &quot;;background:url(green.png)}}
            b{{background:url(unused.png)}}"></style><p><span data-authcrawl-generated>New </span>text</p>
            <div><style data-authcrawl-css="@scope{{p{{&amp;{{color:red}}}}}}"></style><p>scoped</div>
            <img src=red.png data-src=blue.png srcset="unused.png 2x">
            <iframe src=in/frame srcdoc="<img srcset=pink.png>"></iframe>"""
        ),
        {"/in/pink.png": png("pink")},
        is_rendering=True,
        like=f"""{_D}<style>p::before{{content:"New ";background:url(green.png)}}</style><p>text</p>
        <div><p style="color:red">scoped</div><img src=red.png>
        <iframe srcdoc="<img src=in/pink.png>"></iframe>""",
    ),
    "a rendering without styles": Case(
        rendering(f"{_D}<p><span>New </span>text"), is_rendering=True, like=f"{_D}<p><span>New </span>text"
    ),
    "what is missing": Case(
        f"""{_D}<link rel=stylesheet href=absent.css><img src=failed.png alt=failed>
        <img src=absent.png alt=absent>
        <p style="background:url(back.png)"><iframe src=empty.html></iframe><canvas height=9></canvas>
        <video hidden poster=red.png><source src=film.mp4></video>""",
        {"/failed.png": Reply(status=503), "/empty.html": " "},
        missing={"/failed.png": "HTTP 503", "/empty.html": "another document", "/film.mp4": "video"}
        | dict.fromkeys(("/absent.css", "/absent.png", "/back.png"), "does not hold it")
        | {"/page": "canvas"},
    ),
}


def hostile(origin):
    """A page that tries to run scripts, which would all write to the console, and to reach `origin`."""
    run = "console.log('ran')"
    tricks = f"""<script>{run}</script><script src={origin}/s></script><img src={origin}/i onerror="{run}">
    <meta http-equiv=refresh content="0;url={origin}/r"><base href={origin}/ target=_top>
    <link rel=preconnect href={origin}><link rel=dns-prefetch href={origin}>
    <link rel=prefetch href={origin}/p>
    <link rel="stylesheet preconnect" href={origin}/c><link rel=preload as=image imagesrcset={origin}/l>
    <link rel="icon prerender" href={origin}/n><link rel=manifest href={origin}/m>
    <iframe src={origin}/f></iframe><iframe src="javascript:{run}"></iframe><object data={origin}/o></object>
    <embed src={origin}/e><object data=bad.svg></object><embed src=bad.svg><img src=bad.svg><img src=page.png>
    <object type=image/png data="data:text/html,<script>{run}</script>"></object>
    <video src={origin}/v poster={origin}/v autoplay><track src={origin}/t></video>
    <audio src={origin}/a></audio>
    <a href={origin}/a ping={origin}/g>link</a><a href=" java\tscript:{run}">link</a>
    <form action={origin}/f><input type=image src={origin}/i formaction={origin}/f
    autofocus onfocus="{run}"></form>
    <details open ontoggle="{run}"></details><table background={origin}/b></table>
    <svg onload="{run}"><script>{run}</script><use href="bad.svg#all"/><use href="{origin}/u#a"/>
    <image href={origin}/i /><filter><feImage href={origin}/i /></filter><rect fill="url({origin}/u#a)"/>
    <a><set attributeName=href to="javascript:{run}"/><text y=20>link</text></a></svg>
    <style>@import "{origin}/c"; @\\69mport u\\72l({origin}/c); p{{background:image-set("{origin}/i" 1x)}}
    @font-face{{font-family:f;src:url({origin}/f)}} body{{font-family:f}}
    p::after{{content:"\\3c/style>\\3cimg src={origin}/i onerror={run}>"}}</style>
    <link rel=stylesheet href=bad.css>
    <noscript><p title="</noscript><img src={origin}/i onerror={run}>"></noscript>
    <svg><style>&lt;/style>&lt;img src={origin}/i onerror={run}></style></svg>
    <form><math><mtext></form><form><mglyph><style></math><img src={origin}/i onerror={run}></style>
    </form></math>
    <math><mtext><table><mglyph><style><!--</style><img title="--><img src={origin}/i onerror={run}>">
    </table></math>"""
    framed = tricks.replace("&", "&amp;").replace('"', "&quot;")
    files = {
        "/bad.svg": svg(
            f'<g id="all" onload="{run}"><script>{run}</script><foreignObject>{tricks}</foreignObject></g>'
        ),
        "/bad.css": f"p{{background:url({origin}/i)}} </style><script>{run}</script>",
        "/page.png": Reply(tricks, headers={"Content-Type": "text/html"}),
    }
    # Its first base is the page's own, so that the files above are found.
    return Case(
        f"""{_D}<base href=/><html manifest={origin}/m><body onload="{run}">
        <iframe sandbox=allow-scripts srcdoc="<base href=/>{framed}"></iframe><template>{tricks}</template>
        <div><template shadowrootmode=open>{tricks}</template></div>{tricks}""",
        files,
    )
