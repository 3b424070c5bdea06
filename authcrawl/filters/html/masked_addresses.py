"""E-mail addresses that Cloudflare masks, with a new key for each request, and unmasks by a script."""

from html import unescape

from authcrawl.filters.html.elements import Attributes

# The script turns such a link back into mailto:, so it leads to no page.
MASKED_LINK = "/cdn-cgi/l/email-protection"


def unmask(attributes: Attributes) -> str:
    """The address that an element stands for, or "". The first byte is the key to the others."""
    if not (masked := attributes.get("data-cfemail")):
        return ""
    try:
        key, *others = bytes.fromhex(masked)
        return unescape(bytes(byte ^ key for byte in others).decode()).replace("\0", "")
    except ValueError:
        return ""
