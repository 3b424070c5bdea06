"""Filters such as users write, well and badly. The worker process imports them."""

import os
import signal
import time

from authcrawl.filters import SoupFilter


class Cells(SoupFilter):
    version = "7"

    def filter(self, soup, url):
        return [*soup.find_all("td"), "a <literal> string"]


class NoFooter(SoupFilter):
    def filter(self, soup, url):
        soup.footer.decompose()


class CannotStart(SoupFilter):
    def __init__(self):
        raise RuntimeError("no licence")

    def filter(self, soup, url):
        return soup


class Obedient(SoupFilter):
    """Does what the page says."""

    def filter(self, soup, url):
        match soup.get_text().split():
            case ["crash"]:
                os.kill(os.getpid(), signal.SIGSEGV)
            case ["spin"]:
                sum(range(10**15))
            case ["sleep"]:
                time.sleep(600)
            case ["swell"]:
                bytearray(2**31)
            case ["raise"]:
                raise KeyError("/a/private/path")
            case ["print"]:
                print("noise", flush=True)
                os.write(1, b"native noise")
            case ["pid"]:
                return str(os.getpid())
            case ["environment", name]:
                return os.environ.get(name, "unset")
        return soup
