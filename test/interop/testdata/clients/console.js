// Drives the demo's console in Chromium. Usage: node console.js CHROMIUM CONSOLE_URL SCREENSHOT_FOLDER
const assert = require("node:assert/strict");
const { chromium } = require("playwright-core");

const [executablePath, url, folder] = process.argv.slice(2);
const markup = `</textarea></pre><img src=x onerror="document.title='ran'"><script>document.title='ran'</script>`;

async function send(page, operation, edit = (envelope) => envelope) {
  const sample = page.locator("#send details", { has: page.getByText(operation, { exact: true }) });
  await sample.locator("summary").click();
  await sample.getByRole("textbox").fill(edit(await sample.getByRole("textbox").inputValue()));
  await Promise.all([page.waitForEvent("load"), sample.getByRole("button").click()]);
  return page.locator("#trace h2").innerText();
}

async function checkLadder(page) {
  const rungs = (await page.locator(".rung").allInnerTexts()).map((text) => text.replace(/, [\d.]+.?s$/, ""));
  assert.deepEqual(rungs, ["POST /", "step", "Credit-Control-Request", "Credit-Control-Answer 2001", "reply", "ok"]);
  const digits = page.locator(".diameter-request").getByText("Value-Digits (447) = 250");
  const group = page.locator(".diameter-request").getByText("CC-Money (413)");
  assert.equal(await digits.isVisible(), false);
  await page.getByText("Credit-Control-Request", { exact: true }).click();
  assert.equal(await digits.isVisible(), true);
  await group.click();
  assert.equal(await digits.isVisible(), false);
  await group.click();
}

async function checkMarkupStaysText(page) {
  const heading = await send(page, "ChargeAmount", (envelope) => envelope.replace("sample-1", `<![CDATA[${markup}]]>`));
  assert.match(heading, /^ChargeAmount ok/);
  for (const rung of await page.locator("summary.rung").all()) await rung.click();
  assert.ok((await page.locator(".soap-request pre").innerText()).includes(markup));
  assert.ok((await page.locator(".diameter-request .body").innerText()).includes("<script>document.title='ran'</script>"));
  assert.equal(await page.locator("img, script:not([src='console.js'])").count(), 0);
  assert.equal(await page.title(), "Tollbridge console");
}

async function checkSettling(page, screenshot) {
  const silent = (envelope) => envelope.replace("0142", "0144").replace("sample-1", "order-in-doubt");
  assert.match(await send(page, "ChargeAmount", silent), /^ChargeAmount server_fault/);
  assert.match(await page.locator("#outcomes").innerText(), /1 open[^]*debit 2\.50 EUR 15555550144/);
  await Promise.all([page.waitForEvent("load"), page.locator("#outcomes td a").click()]);
  await screenshot("outcome");
  await page.getByLabel("It was carried out").check();
  await page.getByLabel("Note").fill("seen in the ledger");
  await Promise.all([page.waitForEvent("load"), page.getByRole("button", { name: "Settle" }).click()]);
  assert.match(await page.locator("#outcome").innerText(), /as carried out.*seen in the ledger/);
  assert.match(await send(page, "ChargeAmount", silent), /^ChargeAmount ok/);
}

async function checkRefreshAndFilters(page) {
  const rows = page.locator("#recent tr:has(td a)");
  const draft = page.locator("#send textarea").first();
  await page.locator("#send summary").first().click();
  const envelope = await draft.inputValue();
  await draft.fill("half typed");
  await page.request.post(url + "send", { form: { envelope } });
  await rows.first().getByText("replay").waitFor();
  assert.equal(await draft.inputValue(), "half typed");
  assert.match(await page.locator("#recent").innerText(), /The subscriber is not known/);

  const choose = (name) => Promise.all([page.waitForEvent("load"), page.locator(".choices").getByRole("link", { name }).click()]);
  await choose("CheckBalance");
  assert.equal(await rows.count(), 2);
  await choose("client_fault");
  assert.equal(await rows.count(), 1);
  await page.goto(url);
}

const follow = (page, link) => Promise.all([page.waitForEvent("load"), link.click()]);

async function checkFitsAPhone(page, screenshot, name) {
  const size = page.viewportSize();
  await page.setViewportSize({ width: 390, height: 800 });
  const tooWide = await page.evaluate(`[document.documentElement, ...document.querySelectorAll("section")]
    .filter((part) => part.scrollWidth > part.clientWidth).map((part) => part.id)`);
  assert.deepEqual(tooWide, []);
  await screenshot(name);
  await page.setViewportSize(size);
}

async function checkSettlingSeveral(page, screenshot) {
  const sample = await page.getByLabel("The envelope for ChargeAmount").inputValue();
  const silent = (reference) => sample.replace("0142", "0144").replace("sample-1", reference);
  await Promise.all(["night-1", "night-2", "night-3"].map((reference) => page.request.post(url + "send", { form: { envelope: silent(reference) } })));
  await follow(page, page.getByRole("link", { name: "settle several at once" }));
  await page.getByLabel("Choose all 3").check();
  await page.getByLabel("They were carried out").check();
  await page.getByLabel("Where you checked").fill("the night's export");
  await screenshot("outcomes");
  await checkFitsAPhone(page, screenshot, "outcomes-narrow");

  // Someone else is quicker with one of them.
  const id = await page.locator("input[name=id]").first().inputValue();
  await page.request.post(`${url}api/outcomes/${id}/settle`, { data: { carried_out: false } });
  await follow(page, page.getByRole("button", { name: "Settle" }));
  assert.match(await page.locator("#settled").innerText(), /2 of 3 settled[^]*already settled[^]*carried out/);
  await screenshot("settled");
  await checkFitsAPhone(page, screenshot, "settled-narrow");
}

async function checkHistory(page, screenshot) {
  await page.goto(url);
  await follow(page, page.locator("#chart svg a").last());
  assert.match(await page.locator("#payments").innerText(), /Hour:[^]*debit 2\.50 EUR/);
  await page.getByRole("searchbox").fill("+15555550144");
  await follow(page, page.getByRole("button", { name: "Search" }));
  assert.equal(await page.locator("#payments tr:has(td)").count(), 4);
  await screenshot("payments");
  await checkFitsAPhone(page, screenshot, "payments-narrow");
  await follow(page, page.locator("#payments tr", { hasText: "order-in-doubt" }).getByRole("link").first());
  assert.match(await page.locator("main").innerText(), /Settled by[^]*seen in the ledger[^]*Steps of its call/);
  await screenshot("payment");
  await checkFitsAPhone(page, screenshot, "payment-narrow");
}

async function drive(page) {
  const screenshot = (name) => page.screenshot({ path: `${folder}/${name}.png`, fullPage: true });
  await page.goto(url);
  assert.match(await page.locator("#links").innerText(), /ocs\.example\.net\s+OKAY/);
  await screenshot("empty");

  assert.match(await send(page, "CheckBalance"), /^CheckBalance ok/);
  assert.match(await send(page, "CheckBalance", (envelope) => envelope.replace("0142", "0199")), /^CheckBalance client_fault/);
  assert.match(await send(page, "ChargeAmount"), /^ChargeAmount ok/);
  await checkLadder(page);
  assert.match(await send(page, "RefundAmount"), /^RefundAmount ok/);
  await page.locator("#chart .legend").getByText("2 done").waitFor();
  await screenshot("console");
  const cells = await page.locator("#operations tr", { hasText: "CheckBalance" }).locator("td").allInnerTexts();
  assert.deepEqual([cells[2], cells[3], cells[6]], ["1", "0", "2"]);

  await checkSettling(page, screenshot);
  await checkMarkupStaysText(page);
  await page.emulateMedia({ colorScheme: "dark" });
  await screenshot("markup");

  await Promise.all([page.waitForEvent("load"), page.locator("#recent td a").last().click()]);
  assert.match(await page.locator("#trace h2").innerText(), /^CheckBalance ok/);
  await checkRefreshAndFilters(page);
  await page.emulateMedia({ colorScheme: "light" });
  await checkFitsAPhone(page, screenshot, "narrow");
  await checkSettlingSeveral(page, screenshot);
  await checkHistory(page, screenshot);
}

(async () => {
  // The browser can resolve no name, so it reaches nothing but the console.
  const args = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-background-networking"];
  const browser = await chromium.launch({ executablePath, args });
  try {
    const page = await browser.newPage({ viewport: { width: 1320, height: 760 } });
    const complaints = [];
    page.on("console", (message) => message.type() === "error" && complaints.push(message.text()));
    page.on("request", (request) => request.url().startsWith(url) || complaints.push(request.url()));
    await drive(page);
    assert.deepEqual(complaints, []);
    console.log("passed");
  } finally {
    await browser.close();
  }
})();
