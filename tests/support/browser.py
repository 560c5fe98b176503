"""Opens a file in headless Chromium, and listens to it over the DevTools pipe."""

import json
import os
import shutil
import subprocess
from dataclasses import dataclass
from itertools import count

import pytest

FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--remote-debugging-pipe"),
)
ERRORS = ("Runtime.exceptionThrown", "Runtime.consoleAPICalled", "Log.entryAdded")


@dataclass(frozen=True)
class Visit:
    text: str
    errors: list
    requests: list  # beside that for the page itself


class Pipe:
    def __init__(self, process):
        self.process, self.ids, self.events, self.session = process, count(1), [], {}

    def receive(self):
        message = b"".join(iter(self._byte, b"\0"))
        self.events.append(json.loads(message))
        return self.events[-1]

    def _byte(self):
        byte = self.process.stdout.read(1)
        assert byte, "Chromium has stopped"
        return byte

    def call(self, method, **params):
        message = {"id": next(self.ids), "method": method, "params": params, **self.session}
        self.process.stdin.write(json.dumps(message).encode() + b"\0")
        self.process.stdin.flush()
        while (answer := self.receive()).get("id") != message["id"]:
            pass
        return answer["result"]

    def heard(self, *methods):
        return [each["params"] for each in self.events if each.get("method") in methods]


def visit(path, scratch):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program or os.name != "posix":
        pytest.skip("Chromium is not on the path")
    # Chromium takes commands on descriptor 3 and answers on 4. As root it has no sandbox.
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 >/dev/null 2>&1', "sh", program, *FLAGS]
    command += [f"--user-data-dir={scratch / 'profile'}", *["--no-sandbox"] * (os.geteuid() == 0)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        pipe = Pipe(process)
        target = pipe.call("Target.createTarget", url="about:blank")
        pipe.session = pipe.call("Target.attachToTarget", **target, flatten=True)
        for domain in ("Page", "Runtime", "Log", "Network"):
            pipe.call(f"{domain}.enable")
        pipe.events.clear()
        pipe.call("Page.navigate", url=path.as_uri())
        while not pipe.heard("Page.loadEventFired"):
            pipe.receive()
        text = pipe.call("Runtime.evaluate", expression="document.body.innerText")
        pipe.session = {}
        pipe.call("Browser.close")
    urls = [each["request"]["url"] for each in pipe.heard("Network.requestWillBeSent")]
    others = [url for url in urls if url != path.as_uri() and not url.startswith("data:")]
    return Visit(text["result"]["value"], pipe.heard(*ERRORS), others)
