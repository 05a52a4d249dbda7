// Double-clicks, reloads and goes back on every form that changes something. Usage: node console_forms.js BROWSER DEMO_CONSOLE_URL DEMO_URL
const assert = require("node:assert/strict");
const { run, sees, eventually, charge } = require("./browser");

const [browser, url, gateway] = process.argv.slice(2);
const [subscriber, silent] = ["15555550142", "15555550144"];
const api = async (path) => (await fetch(url + "api/" + path)).json();
const openKeys = async () => (await api("outcomes")).map((outcome) => outcome.key).sort();
const press = (page, name) => page.getByRole("button", { name, exact: true }).click({ noWaitAfter: true });

// Each returns once another document has loaded, however the browser has got it.
async function leave(page, how) {
  await page.evaluate(() => (window.isLeft = true));
  await how();
  await eventually(async () => assert.ok(await page.evaluate(() => !window.isLeft && document.readyState === "complete")));
}
const back = (page) => leave(page, () => page.evaluate(() => void setTimeout(() => history.back())));
const reload = (page) => leave(page, () => page.evaluate(() => void setTimeout(() => location.reload())));

// The second click comes while the first request is under way.
async function doubleClick(page, name) {
  const button = page.getByRole("button", { name, exact: true });
  await button.scrollIntoViewIfNeeded();
  const box = await button.boundingBox();
  await leave(page, () => page.mouse.dblclick(box.x + 10, box.y + 10));
}

// Confirms an action. The page after it must tell the truth again after a reload, and Back must not offer the action again.
async function confirm(page, button, result, afterBack) {
  await doubleClick(page, button);
  await sees(page, "main", result);
  await reload(page);
  await sees(page, "main", result);
  await back(page);
  await sees(page, "main", afterBack);
  assert.equal(await page.locator("form[method=post] button.main").count(), 0);
}

async function send(page) {
  await page.goto(url + "?sample=ChargeAmount");
  const envelope = page.getByLabel("The envelope for ChargeAmount");
  await envelope.fill((await envelope.inputValue()).replace("sample-1", "edited").replace("2.50", "9.00"));
  await doubleClick(page, "Send ChargeAmount");
  await sees(page, "#receipt", /9\.00/);
  await reload(page);
  await back(page);
  assert.match(await envelope.inputValue(), /edited/);
  await leave(page, () => press(page, "Send ChargeAmount"));
  await sees(page, "#trace h2", /replay/);
  assert.deepEqual((await api("payments?subscriber=" + subscriber)).map((row) => row.key), ["edited"]);
}

async function refund(page) {
  const [payment] = await api("payments?key=edited");
  await page.goto(url + "payment?id=" + payment.id);
  await page.getByLabel("Give back").fill("1,50");
  await page.getByLabel("Why").fill("did not start");
  await leave(page, () => press(page, "Review"));
  await sees(page, "#review", /Give 1\.50 EUR back to 15555550142\?/);
  await confirm(page, "Refund", /refund 1\.50 EUR\s+done/, /ordered already/);
  await back(page);
  await sees(page, "#payment", /of the 7\.50 EUR that is left/);
  assert.equal(await page.getByLabel("Why").inputValue(), "");
  assert.deepEqual((await api("payments?refund_of=" + payment.id)).map((row) => row.moved), ["1.50"]);
}

async function barAndLift(page) {
  await page.goto(url + "subscriber?number=" + subscriber);
  await page.getByLabel("Why").fill("stolen");
  await leave(page, () => press(page, "Review"));
  await confirm(page, "Bar", /barred\s+for all partners/, /barred\s+for all partners/);
  await page.getByLabel("Why it can be lifted").fill("found");
  await leave(page, () => page.locator(".bar button").click({ noWaitAfter: true }));
  await confirm(page, "Lift the bar", /was barred[^]*found/, /was barred[^]*found/);
  assert.equal((await api("subscribers?subscriber=" + subscriber)).bars.length, 1);
}

async function settleOne(page) {
  const [outcome] = await api("outcomes?key=a");
  await page.goto(url + "outcome?id=" + outcome.id);
  await page.getByLabel("It was carried out").check();
  await leave(page, () => press(page, "Review"));
  await confirm(page, "Settle", /settled it as carried out/, /settled it as carried out/);
  assert.equal((await api("outcomes/" + outcome.id)).earlier, undefined);
  assert.deepEqual(await openKeys(), ["b", "c", "d", "e"]);
}

async function settleSeveral(page) {
  await page.goto(url + "outcomes");
  const boxes = page.locator("input[name=id]");
  await boxes.nth(0).check();
  await boxes.nth(1).check();
  await page.getByLabel("They were carried out").check();
  await page.getByLabel("Where you checked").fill("the ledger");
  await leave(page, () => press(page, "Review"));
  await sees(page, "#review", /Settle 2 as carried out\?\s+Together: debit 5\.00 EUR/);
  await confirm(page, "Settle these 2", /^2 settled as carried out/, /Nothing to settle/);
  // The two that are left now stand where the ticked ones stood.
  await back(page);
  await sees(page, "#open", /2 open/);
  assert.equal(await page.locator("input:checked").count(), 0);
  assert.equal(await page.getByLabel("Where you checked").inputValue(), "");
  assert.equal((await openKeys()).length, 2);
}

run(browser, async (page) => {
  const inDoubt = Promise.all([..."abcde"].map((reference) => charge(gateway, silent, reference)));
  await send(page);
  await refund(page);
  await barAndLift(page);
  await inDoubt;
  await settleOne(page);
  await settleSeveral(page);
});
