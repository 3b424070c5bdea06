import pytest

from tests.crawler.filters.documents import read

MENU = "".join(f"<a href=/{n}>Department {n}</a> " for n in range(9))
SMALL_PRINT = "The library lends books and maps to everyone who lives or works in the county. " * 3
ARTICLE = "<h1>Fines</h1><p>Late returns will cost nothing from the first of June, the trustees agreed.</p>"
SCRIPT = "<script src=/bundle.js></script>"
LAYOUTS = {
    "elements": f"<header><nav>{MENU}</nav></header><main>%s</main><footer>{SMALL_PRINT * 4}</footer>",
    "no main": f"<nav>{MENU}</nav>%s<footer>{SMALL_PRINT * 4}</footer>",
    "classes": f"<div class=has-sidebar><div id=topnav>{MENU}</div>%s<p class=site-footer>{SMALL_PRINT * 4}",
    "modules": f"<div class=c-header__bar>{MENU}</div>%s<p class=Footer_footer__x1>{SMALL_PRINT * 6}",
    "in a mount point": f"<div id=__next><nav>{MENU}</nav>%s<footer>{SMALL_PRINT}</footer></div>",
}
SHELLS = [
    "",
    "<div id=root></div>",
    "<div id=catalogue></div>",
    "<h1>Catalogue</h1><div class=css-1x9></div>",
    "<h1>Catalogue</h1><p>All that we lend.</p><div id=shelves></div>",
    "<lib-root></lib-root>",
    "<astro-island component-url=/a.js></astro-island>",
    "<div id=app><noscript>Turn scripts on to borrow books from our library</noscript></div>",
    "<h1>Catalogue</h1><p>Loading the shelves…</p>",
    "<p>Loading, please wait</p>",
    "<p>Please wait while we fetch the shelves.</p>",
    "<p>Wird geladen</p>",
    "<h1>Loading</h1><p>This will not take long.</p>",
    "<div id=blazor-error-ui>An unhandled error has occurred. <a href=''>Reload</a> <a>🗙</a></div>",
    "<div class=old><h2>Sorry</h2><p>Your browser is not supported.</p><p>Try Firefox.</p></div>",
    ARTICLE + "<iframe src='javascript:parent.notice()'></iframe>",
    "<h1>Catalogue</h1><p>Loading shelves</p>",
    "<p>页面加载中，请稍候</p>",
    "<div class=splash>County Library</div>",
    "<h1>Catalogue</h1><svg class='animate-spin h-5'></svg>",
    "<h1>Catalogue</h1><progress></progress>",
    "<h1>Catalogue</h1><template x-for='book in books'><p></template>",
    ARTICLE + "<table><thead><tr><th>Title</table>",
    ARTICLE + "<turbo-frame id=new src=/new></turbo-frame>",
    "<p>読み込み中...</p>",
    "<p>Bezig met ophalen…</p>",
    "<p>Please enable JavaScript to see the catalogue.</p>",
    ARTICLE + "<div class=card><span class=MuiSkeleton-root></span></div>",
    ARTICLE + "<div role=progressbar><svg><circle /></svg></div>",
    ARTICLE + "<table><tr><th>Title</th></tr><tbody id=rows></tbody></table>",
    ARTICLE + "<div hx-get=/list hx-trigger=load></div>",
    ARTICLE + "<ul id=new></ul><script>document.getElementById('new').innerHTML = list()</script>",
    "<ul><li v-for='book in books'>{{ book.title }}</li></ul>",
    ARTICLE + "<script>document.writeln('<p>' + notice)</script>",
    ARTICLE + "<script>var d = document; d.write('<' + 'p>Shut')</script>",
]
WHOLE = [
    ARTICLE,
    "<p>Shut today.</p>",
    "<h1>Loading</h1><p>Vans may stop at the rear door for twenty minutes, on weekdays only.</p>",
    ARTICLE + "<p>Please upgrade your browser.</p>",
    ARTICLE + "<iframe src='javascript:false;'></iframe><iframe src='javascript:void(0)'></iframe>",
    ARTICLE + "<iframe src=\"javascript:'<html></html>'\"></iframe><iframe hidden src=javascript:f></iframe>",
    "<img src=logo.png width=100%><img src=desk.jpg style='max-width: 100%'><p>Shut today.</p>",
    "<h1><a class=header href=#top>Shut today</a></h1>",
    "<h1>Loading bay</h1><p>Loading is at the rear.</p>",
    "<h1>Branches</h1><ul><li><a href=n>North</a><li><a href=s>South</a></ul><div class=rule></div>",
    f"<div id=root>{ARTICLE}</div><div id=modal-root></div><div id=tooltip-root></div>",
    f"<div class='page loading'>{ARTICLE}</div>",
    ARTICLE + "<table><thead><tr><th>Title<tbody><tr><td>Emma</table><progress value=1></progress>",
    ARTICLE + "<div id=disqus_thread></div><div id=newsletter></div><div class=preloader></div>",
    ARTICLE + "<p hidden>Loading…</p>",
    ARTICLE + "<img src=desk.jpg width=1400>",
    ARTICLE * 4 + "<p>Loading more…</p>",
    "<img src=logo.png><p>Shut today.</p>",
    "<iframe src=hours.html></iframe>",
    f"<x-card><template shadowrootmode=open>{ARTICLE}</template></x-card>",
    ARTICLE + "<script>document.write('&copy; ' + new Date().getFullYear())</script>",
    ARTICLE + "<script>window.jQuery || document.write('<script src=j.js><\\/script>')</script>",
]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_shells_are_flagged_and_whole_pages_are_not(layout):
    pages = {content: read(LAYOUTS[layout] % content + SCRIPT) for content in SHELLS + WHOLE}
    assert [content for content in SHELLS if "--render" not in pages[content].flaw] == []
    assert [content for content in WHOLE if pages[content].flaw] == []
    assert [content for content, page in pages.items() if page.is_shell] == SHELLS


@pytest.mark.parametrize(
    "content",
    ["<div id=app></div>", "<div id=shelves></div>", "<h1>Maps</h1><p>Loading…", "<canvas></canvas>"],
)
def test_a_sign_counts_between_a_menu_and_a_footer_without_names(content):
    assert read(f"<div>{MENU}</div>{content}<div>{SMALL_PRINT * 3}</div>{SCRIPT}").flaw
    assert not read(f"<div>{MENU}</div>{content}{ARTICLE}<div>{SMALL_PRINT * 3}</div>{SCRIPT}").flaw


def test_a_script_in_place_of_the_main_text():
    assert read(f"<main><h1>Vacancies</h1>{SCRIPT}</main>").is_shell
    assert not read(f"<main>{ARTICLE}{SCRIPT}</main>").is_shell


def test_a_frameset_is_neither_shell_nor_viewer():
    assert read(f"{SCRIPT}<frameset><frame src=overview.html><frame src=b></frameset>").flaw == ""


def test_without_a_script_that_runs_nothing_is_a_shell():
    assert read("<div id=root></div><script type=application/ld+json>{}</script>").flaw == ""


@pytest.mark.parametrize(
    "content",
    [
        "<img src=menu.jpg>",
        "<h1>Notice</h1><a href=big.png><img src=notice.png alt=Notice></a>",
        "<img src=scan.png width=900><p>Page 2 of 8</p>",
        "<div style='background: url(poster.png)'></div>",
        "<svg width=800><path d='M0 0'/></svg>",
        "<img src=scan.png width=100%><p>Page 2 of 8</p>",
        "<img src=scan.png style='border: 0; width: 100vw'><p>Page 2 of 8</p>",
        "<canvas></canvas>",
        "<object data=report.pdf>Your browser cannot show this report, so please download it.</object>",
        "<iframe src='/pdfjs/web/viewer.html?file=a'></iframe>",
    ],
)
def test_a_page_that_is_only_a_picture_is_flagged(content):
    page = read(LAYOUTS["no main"] % content)
    assert ("only a picture" in page.flaw, page.is_shell) == (True, False)


def test_with_ocr_such_a_picture_is_fetched():
    assert read("<img src=/menu.jpg>").guessed_links == ()
    assert read("<img src=/menu.jpg>", ocr=("eng",)).guessed_links == ("https://example.org/menu.jpg",)
