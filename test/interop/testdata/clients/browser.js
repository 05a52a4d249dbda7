// Starts a browser that can resolve no name, so that it reaches nothing but the console.
const assert = require("node:assert/strict");
const path = require("node:path");
const { chromium, firefox } = require("playwright-core");

function launch(executablePath) {
  if (path.basename(executablePath).startsWith("firefox")) {
    // This channel drives a Firefox as Mozilla builds it, by WebDriver BiDi.
    return firefox.launch({ channel: "moz-firefox", executablePath, firefoxUserPrefs: { "network.dns.disabled": true, "network.proxy.type": 0 } });
  }
  const args = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-background-networking"];
  return chromium.launch({ executablePath, args, ignoreDefaultArgs: ["--disable-back-forward-cache"] });
}

// Gives drive a page, and prints "passed" if it and the page's own script have had no error.
exports.run = async (executablePath, drive) => {
  const browser = await launch(executablePath);
  try {
    const page = await browser.newPage({ viewport: { width: 1280, height: 720 } });
    page.setDefaultTimeout(15000);
    const errors = [];
    page.on("pageerror", (error) => errors.push(error.message));
    await drive(page);
    assert.deepEqual(errors, []);
    console.log("passed");
  } finally {
    await browser.close();
  }
};

// Tries a check until it holds. A page may be loading meanwhile.
exports.eventually = async (check) => {
  for (const deadline = Date.now() + 15000; ; await new Promise((resolve) => setTimeout(resolve, 50))) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
};

exports.sees = (page, selector, pattern) =>
  exports.eventually(async () => assert.match(await page.evaluate((part) => document.readyState === "complete" && document.querySelector(part).innerText, selector), pattern));

exports.charge = (url, msisdn, reference, amount = "2.50") =>
  fetch(url + "ChargeAmount", { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify({ msisdn, amount, reference }) });
