// Looks at each page of the demo's console. Usage: node console.js BROWSER DEMO_CONSOLE_URL DEMO_URL SCREENSHOT_FOLDER
const assert = require("node:assert/strict");
const { run, sees, charge } = require("./browser");

const [browser, url, gateway, folder] = process.argv.slice(2);
const markup = `</textarea></pre><img src=x onerror="document.title='ran'"><script>document.title='ran'</script>`;
const follow = (page, link) => Promise.all([page.waitForEvent("load"), link.click()]);

async function send(page, operation, edit = (envelope) => envelope) {
  await page.goto(url + "?sample=" + operation);
  const envelope = page.getByLabel("The envelope for " + operation);
  await envelope.fill(edit(await envelope.inputValue()));
  await follow(page, page.getByRole("button", { name: "Send " + operation }));
}

// Nothing may be wider than its place, and the ladder's titles may not overlap.
async function look(page, name) {
  for (const width of [390, 1280]) {
    await page.setViewportSize({ width, height: 720 });
    const faults = await page.evaluate(() => {
      const lanes = [...document.querySelectorAll(".lanes span")].map((title) => title.getBoundingClientRect());
      const tooWide = [...document.querySelectorAll("html, section")].filter((part) => part.scrollWidth > part.clientWidth);
      return [...tooWide.map((part) => part.id), ...lanes.filter((lane, i) => i > 0 && lane.left < lanes[i - 1].right).map(() => "lanes")];
    });
    for (const colorScheme of ["dark", "light"]) {
      await page.emulateMedia({ colorScheme });
      await page.screenshot({ path: `${folder}/${name}-${width}-${colorScheme}.png`, fullPage: true });
    }
    assert.deepEqual(faults, [], `${name} at ${width}`);
  }
}

async function checkFirstScreen(page) {
  await send(page, "ChargeAmount");
  await sees(page, "#ledger", /debit 2\.5\s+15555550142\s+sample-1\s+97\.5/);
  await page.screenshot({ path: `${folder}/readme.png` });
  await look(page, "first");
  for (const part of ["#send", "#receipt", "#trace", "#ledger"]) {
    const box = await page.locator(part).boundingBox();
    assert.ok(box.y >= 0 && box.y + box.height <= 720, part + " is not on the first screen");
  }
}

async function checkLadder(page) {
  const rungs = (await page.locator(".rung").allInnerTexts()).map((text) => text.replace(/, [\d.]+.?s$/, ""));
  assert.deepEqual(rungs, ["POST /", "step", "Credit-Control-Request", "Credit-Control-Answer 2001", "reply", "ok"]);
  const digits = page.locator(".diameter-request").getByText("Value-Digits (447) = 250");
  assert.equal(await digits.isVisible(), false);
  await page.getByText("Credit-Control-Request", { exact: true }).click();
  assert.equal(await digits.isVisible(), true);
  await page.locator(".diameter-request").getByText("CC-Money (413)").click();
  assert.equal(await digits.isVisible(), false);
}

async function checkMarkupStaysText(page) {
  await send(page, "ChargeAmount", (envelope) => envelope.replace("sample-1", `<![CDATA[${markup}]]>`));
  for (const rung of await page.locator("summary.rung").all()) await rung.click();
  assert.ok((await page.locator("#trace pre").first().innerText()).includes(markup));
  for (const address of ["", "payments", "subscriber?number=15555550142"]) {
    await page.goto(url + address);
    assert.ok((await page.locator("main").innerText()).includes(markup));
    assert.equal(await page.locator("img, script:not([src='console.js'])").count(), 0);
  }
}

async function lookAtOutcomes(page) {
  await page.goto(url);
  await follow(page, page.getByRole("link", { name: "unknown outcomes: 3 open" }));
  await page.getByLabel("Choose all").check();
  await page.getByLabel("They were carried out").check();
  await page.getByLabel("Where you checked").fill("the night's export");
  await look(page, "outcomes");
  await follow(page, page.getByRole("button", { name: "Review" }));
  await look(page, "several");
  const [{ id }] = await (await fetch(url + "api/outcomes")).json();
  for (const carried_out of [false, true]) await fetch(`${url}api/outcomes/${id}/settle`, { method: "POST", body: JSON.stringify({ carried_out, note: "looked it up" }) });
  await page.goto(url + "outcome?id=" + id);
  await look(page, "conflict");
}

async function lookAtHistory(page) {
  await page.getByRole("searchbox").fill("+1 (555) 555-0142");
  await follow(page, page.getByRole("button", { name: "Search" }));
  await look(page, "payments");
  await follow(page, page.locator("#payments tr", { hasText: "debit" }).getByRole("link").first());
  await look(page, "payment");
  for (const address of ["subscriber?number=15555550142", "statement", "help"]) {
    await page.goto(url + address);
    await look(page, address.split("?")[0]);
  }
}

run(browser, async (page) => {
  const strangers = [];
  page.on("request", (request) => request.url().startsWith(url) || strangers.push(request.url()));
  await checkFirstScreen(page);
  await checkLadder(page);
  const inDoubt = Promise.all(["night-1", "night-2", "night-3"].map((reference) => charge(gateway, "15555550144", reference)));
  await send(page, "RefundAmount");
  await send(page, "ReserveAmount");
  await checkMarkupStaysText(page);
  await inDoubt;
  await lookAtOutcomes(page);
  await lookAtHistory(page);
  assert.deepEqual(strangers, []);
});
