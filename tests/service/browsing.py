"""People at their browsers, watched for console errors and for requests to other hosts."""

import zipfile

from playwright.sync_api import expect

from scripts.browser import create_manuscript, join

# Only a test that fails waits this long.
WAIT_MS, JOB_MS = 60_000, 180_000
expect.set_options(timeout=WAIT_MS)


class Person:
    def __init__(self, browser, origin, **options):
        self.origin = origin
        self.context = browser.new_context(viewport={"width": 1400, "height": 900}, **options)
        self.context.set_default_timeout(WAIT_MS)
        self.page = self.context.new_page()
        self.complaints, self.provoked = [], []
        self.page.on("console", self._on_console)
        self.page.on("pageerror", lambda error: self.complaints.append(str(error)))
        self.context.on("request", self._on_request)

    def _on_console(self, message):
        # Chromium logs every refused request, even one that the page handles.
        if message.type == "error" and not any(text in message.text for text in self.provoked):
            self.complaints.append(message.text)

    def _on_request(self, request):
        if not request.url.startswith(f"{self.origin}/"):
            self.complaints.append(f"asked for {request.url}")

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def link(self, name):
        return self.page.get_by_role("link", name=name, exact=True)

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def press_in_hebrew(self, code, letter):
        devtools = self.context.new_cdp_session(self.page)
        key = {"code": code, "key": letter}
        devtools.send("Input.dispatchKeyEvent", {"type": "keyDown", "text": letter, **key})
        devtools.send("Input.dispatchKeyEvent", {"type": "keyUp", **key})

    def write(self, text):
        self.page.keyboard.insert_text(text)
        self.press("Enter")

    def upload(self, files):
        self.page.locator("input[type=file]").set_input_files(
            [{"name": name, "mimeType": "", "buffer": data} for name, data in files.items()]
        )

    def hold(self, address, **options):
        """Leaves such requests unanswered. What this gives waits for the first, and lists them."""
        held = []
        self.page.route(address, lambda route: held.append(route), **options)

        def arrived():
            for _ in range(WAIT_MS // 10):
                if held:
                    return held
                self.page.wait_for_timeout(10)
            raise TimeoutError(f"no request for {address}")

        return arrived

    def await_jobs(self, count):
        expect(self.page.locator(".jobs > [data-state=done]")).to_have_count(count, timeout=JOB_MS)

    def submit(self, files, title="Avot"):
        """Makes a manuscript of the files, and gives its address."""
        self.page.goto(f"{self.origin}/#/projects/1")
        create_manuscript(self.page, title)
        self.upload(files)
        self.await_jobs(1)
        return self.page.url

    def review(self, name):
        self.link(name).click()
        expect(self.page.locator(".lines")).to_be_focused()

    def await_saving(self):
        expect(self.page.locator(".saving")).to_have_attribute("data-state", "saved")

    def export(self, manuscript, format="txt"):
        self.page.goto(manuscript)
        self.page.get_by_label("Format").select_option(format)
        with self.page.expect_download() as download:
            self.link("Download").click()
        with zipfile.ZipFile(download.value.path()) as archive:
            return {name: archive.read(name).decode() for name in archive.namelist()}

    def invite(self, other, role, name):
        self.page.goto(f"{self.origin}/#/projects/1/members")
        self.page.get_by_label("Invite as").select_option(role)
        self.button("Create link").click()
        link = self.page.locator(".secret").input_value()
        self.press("Escape")
        join(other.page, link, name)

    def line(self, number):
        return self.page.locator(".words").nth(number - 1)

    @property
    def word(self):
        return self.page.locator(".word[aria-current]")
