import json
import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains

FLAGS = (
    "--headless",
    "--no-sandbox",
    "--disable-dev-shm-usage",
    "--disable-background-networking",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--window-size=1400,1100",
)


class Browser(webdriver.Chrome):
    def one(self, selector):
        return self.find_element("css selector", selector)

    def rows(self, selector):
        script = "return [...document.querySelectorAll(arguments[0] + ' tr')]"
        return self.execute_script(
            script + ".map(r => [...r.cells].map(c => c.innerText))", selector
        )

    def picture(self):
        return self.execute_script("return document.querySelector('.map > canvas').toDataURL()")

    def point_at(self, across, up):
        """At fractions of the map's sides."""
        canvas = self.one(".map > canvas")
        width, height = canvas.size["width"], canvas.size["height"]
        x, y = 70 + across * (width - 162), 10 + (1 - up) * (height - 56)
        return ActionChains(self, 0).move_to_element_with_offset(
            canvas, x - width / 2, y - height / 2
        )

    def tip_at(self, across, up):
        self.point_at(across, up).perform()
        lines = self.one(".tip").text.splitlines()
        return dict(line.rpartition(": ")[::2] for line in lines)

    def requests(self):
        events = (json.loads(entry["message"])["message"] for entry in self.get_log("performance"))
        sent = (e["params"] for e in events if e["method"] == "Network.requestWillBeSent")
        return {p["request"]["url"] for p in sent if not p["documentURL"].startswith("chrome")}


@pytest.fixture(scope="session")
def chromium():
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    for flag in FLAGS:
        options.add_argument(flag)
    with Browser(options=options, service=webdriver.ChromeService(driver)) as started:
        yield started


@pytest.fixture
def browser(chromium):
    """Its console must stay empty."""
    chromium.requests()
    yield chromium
    console = chromium.get_log("browser")
    chromium.get("about:blank")
    assert console == []
