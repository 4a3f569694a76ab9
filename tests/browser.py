"""Load a page in headless Chromium, through its debugging pipe, and list what went wrong."""

import json
import os
import select
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest

TIMEOUT_SECONDS = 60
INSPECT = """({
  images: [...document.images].filter(image => !image.naturalWidth || !image.alt).map(image => image.src.slice(0, 80)),
  links: [...document.querySelectorAll("a[href]")].map(link => link.href),
  ids: [...document.querySelectorAll("[id]")].map(element => element.id),
  overflow: document.documentElement.scrollWidth - innerWidth,
})"""


class Browser:
    def __init__(self, commands, replies):
        self.commands, self.replies = commands, replies
        self.events, self.unread, self.count, self.target = [], b"", 0, {}

    def receive(self):
        while b"\0" not in self.unread:
            ready = select.select([self.replies], [], [], TIMEOUT_SECONDS)[0]
            chunk = os.read(self.replies, 1 << 20) if ready else b""
            if not chunk:
                raise RuntimeError("Chromium stopped answering")
            self.unread += chunk
        message, _, self.unread = self.unread.partition(b"\0")
        self.events.append(json.loads(message))
        return self.events[-1]

    def call(self, method, **parameters):
        self.count += 1
        command = {"id": self.count, "method": method, "params": parameters} | self.target
        os.write(self.commands, json.dumps(command).encode() + b"\0")
        while (reply := self.receive()).get("id") != self.count:
            pass
        return reply["result"]

    def seen(self, method):
        return [event["params"] for event in self.events if event.get("method") == method]


@contextmanager
def chromium():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None or sys.platform == "win32":
        pytest.skip("needs Chromium on the PATH, on Linux or macOS")
    (their_commands, commands), (replies, their_replies) = os.pipe(), os.pipe()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        flags = ["--headless", "--no-sandbox", "--disable-gpu", "--remote-debugging-pipe", "--window-size=1366,768"]
        offline = ["--disable-background-networking", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND"]
        # Chromium wants the pipe on descriptors 3 and 4.
        process = subprocess.Popen(
            [
                "sh",
                "-c",
                'exec "$@" 3<&0 4>&1 >/dev/null',
                "sh",
                program,
                *flags,
                *offline,
                f"--user-data-dir={profile}",
            ],
            stdin=their_commands,
            stdout=their_replies,
            stderr=subprocess.DEVNULL,
        )
        os.close(their_commands)
        os.close(their_replies)
        try:
            browser = Browser(commands, replies)
            tab = browser.call("Target.createTarget", url="about:blank")["targetId"]
            browser.target = browser.call("Target.attachToTarget", targetId=tab, flatten=True)
            yield browser
        finally:
            process.terminate()
            process.wait()
            os.close(commands)
            os.close(replies)


def page_problems(path):
    address = Path(path).resolve(strict=True).as_uri()
    with chromium() as browser:
        for domain in ("Page", "Runtime", "Log", "Network"):
            browser.call(f"{domain}.enable")
        browser.call("Network.setBlockedURLs", urls=["http://*", "https://*", "ws://*", "wss://*"])
        browser.call("Page.setLifecycleEventsEnabled", enabled=True)
        loader = browser.call("Page.navigate", url=address)["loaderId"]
        while not any((e["name"], e["loaderId"]) == ("load", loader) for e in browser.seen("Page.lifecycleEvent")):
            browser.receive()
        page = browser.call("Runtime.evaluate", expression=INSPECT, returnByValue=True)["result"]["value"]

    errors = [event["exceptionDetails"] for event in browser.seen("Runtime.exceptionThrown")]
    errors += [event["args"] for event in browser.seen("Runtime.consoleAPICalled") if event["type"] == "error"]
    errors += [event["entry"] for event in browser.seen("Log.entryAdded") if event["entry"]["level"] == "error"]
    requests = [event["request"]["url"] for event in browser.seen("Network.requestWillBeSent")]
    problems = [f"console error: {error}" for error in errors]
    problems += [f"outside request: {url}" for url in requests if url != address and not url.startswith("data:")]
    problems += [f"broken image, or no alt text: {image}" for image in page["images"]]
    for link in page["links"]:
        parts = urlsplit(link)
        target = Path(url2pathname(parts.path))
        lost_anchor = parts.fragment and target == Path(path).resolve() and parts.fragment not in page["ids"]
        if parts.scheme == "file" and (lost_anchor or not target.exists()):
            problems.append(f"broken link: {link}")
    problems += [f"repeated id: {name}" for name in set(page["ids"]) if page["ids"].count(name) > 1]
    if page["overflow"] > 0:
        problems.append(f"wider than a laptop screen by {page['overflow']} pixels")
    return problems


def check_page(path):
    """Fail on a console error, a request for anything but the page itself, or a broken image or link."""
    problems = page_problems(path)
    assert not problems, "\n".join(problems)
