"""What a person does in the web view. Each action returns once its outcome is on screen."""

from urllib.parse import parse_qsl, urlsplit

PHONE = {"width": 340, "height": 700}


class Browser:
    def __init__(self, page, downloads):
        self.page, self._downloads, self.mishaps = page, downloads, []
        for event in ("pageerror", "dialog", "popup"):
            page.on(event, lambda mishap: self.mishaps.append(mishap))
        # The status code of a failure is logged too, and is meant.
        page.on("console", lambda note: "status of" in note.text or self.mishaps.append(note.text))

    def settle(self):
        self.page.wait_for_selector("#progress", state="detached")

    def get(self, url):
        self.page.goto(url)
        self.settle()

    def click(self, selector):
        self.page.locator(selector).first.click()
        self.settle()

    def follow(self, text):
        self.page.get_by_role("link", name=text, exact=True).first.click()
        self.settle()

    def submit(self, selector, text):
        self.page.fill(selector, text)
        self.page.press(selector, "Enter")
        self.settle()

    def back(self):
        self.page.go_back()
        self.settle()

    def download(self, text):
        with self.page.expect_download() as arriving:
            self.page.get_by_role("link", name=text, exact=True).first.click()
        arriving.value.save_as(path := self._downloads / arriving.value.suggested_filename)
        return path

    def texts(self, selector):
        return [text.strip() for text in self.page.locator(selector).all_text_contents()]

    def text(self, selector):
        return self.page.locator(selector).first.inner_text()

    def values(self, *names):
        return [self.page.input_value(f"#ask [name={name}]") for name in names]

    @property
    def asked(self):
        return dict(parse_qsl(urlsplit(self.page.url).query))

    @property
    def verdict(self):
        """The verdict's first words, or None where there is none."""
        (text,) = self.texts("#verdict")
        return text.partition(":")[0] or None

    @property
    def headline(self):
        return self.texts(".headline")[0]

    @property
    def fits(self):
        return self.page.evaluate("document.documentElement.scrollWidth <= innerWidth")
