"""What each HTML element means for the text around it."""

Attributes = dict[str, str | None]


def _names(names: str) -> frozenset[str]:
    return frozenset(names.split())


# Each starts a line. An element that is named nowhere here is inline, and its edges may split a word.
BLOCKS = _names("""
    address article aside audio blockquote body br button canvas caption center datalist dd details dialog
    dir div dl dt fieldset figcaption figure footer foreignObject form frame frameset h1 h2 h3 h4 h5 h6 head
    header hgroup hr html legend li main marquee menu mtr nav noscript object ol optgroup option p search
    section select summary table tbody td text tfoot th thead tr ul video
""")
PREFORMATTED = _names("listing plaintext pre textarea xmp")
EMPHASES = _names("b big em font i mark nobr s strike strong u")
# They take room in a line, or bring their own quotation marks.
GAPS = _names("embed img input math meter mspace mtd progress q svg")
# Their text stands beside the line, as a pronunciation above it or as a tooltip.
ASIDES = _names("annotation annotation-xml desc rp rt title")
# The parser leaves their markup as text.
FALLBACKS = _names("iframe noembed noframes")
CODE = _names("script style")
CODE_SAMPLES = _names("code kbd math samp tt var")
# Each is one thing to a reader, however little it holds.
ITEMS = _names("a button label option td th")

SHOWN_ATTRIBUTES = ("alt", "title", "aria-label", "aria-description", "placeholder", "label", "summary")
# Their values are never shown, and are often secrets or change with every request.
UNSHOWN_INPUTS = _names("checkbox color file hidden image password radio range")

LINKS = _names("a area link")
# Elements that show another document, and the attribute that names it.
FRAME_SOURCES = {"amp-iframe": "src", "embed": "src", "frame": "src", "iframe": "src", "object": "data"}
# Attributes by which scripts lead to other pages.
HANDLERS = _names("onchange onclick ondblclick onmousedown onmouseup")
ADDRESS_ATTRIBUTES = _names("data-href data-link data-url")
# Attributes in which frameworks pass JSON to their components.
DATA_ATTRIBUTES = _names("data-page data-props data-react-props data-state props")
# A <link> with one of these relations leads to no page.
RESOURCE_RELATIONS = _names("""
    apple-touch-icon apple-touch-icon-precomposed apple-touch-startup-image dns-prefetch edituri icon
    manifest mask-icon modulepreload pingback preconnect preload profile stylesheet
""")

# Nesting these does not slow the parser: they close by themselves, or end its search for open elements.
SHALLOW = _names("""
    area base basefont body br caption col colgroup dd dt embed frame head hr html iframe img input li link
    math meta noembed noframes optgroup option p param plaintext rp rt script select source style svg table
    tbody td template textarea tfoot th thead title tr track wbr xmp
""")
