// Watches the console while things happen. Usage: node console_live.js BROWSER CONSOLE_URL GATEWAY_URL OCS_PID GATEWAY_PID SCREENSHOT_FOLDER
const assert = require("node:assert/strict");
const { run, sees, eventually, charge } = require("./browser");

const [browser, url, gateway, ocsPID, gatewayPID, folder] = process.argv.slice(2);
let charges = 0;
const chargeOnce = async () => (await charge(gateway, "15555550142", "r" + charges++, "0.01")).headers.get("X-Request-Id");

async function awaitRefresh(page) {
  const readAt = () => page.locator("#health").getAttribute("data-at");
  const before = await readAt();
  await eventually(async () => assert.notEqual(await readAt(), before));
}

async function showsTheFirstRequest(page) {
  await sees(page, "#trace", /No request has come yet/);
  const first = await chargeOnce();
  await sees(page, "#trace", new RegExp(first));
  await sees(page, "#recent", new RegExp(await chargeOnce()));
  await sees(page, "#recent tr[aria-current]", new RegExp(first));
}

async function movesNothingInUse(page) {
  const link = page.locator("#recent td a").first();
  await link.hover();
  await link.focus();
  const [text, box] = [await link.innerText(), await link.boundingBox()];
  await chargeOnce();
  await charge(gateway, "1", "a failure, which would make the part above grow");
  await awaitRefresh(page);
  await awaitRefresh(page);
  assert.equal(await page.evaluate(({ x, y }) => document.elementFromPoint(x + 2, y + 2).innerText, box), text);
  assert.equal(await page.evaluate(() => document.activeElement.innerText), text);
  assert.match(await page.locator("#recent").getAttribute("data-held"), /\d\d:\d\d:\d\d/);
}

async function fitsALongName(page) {
  await fetch(gateway, { method: "POST", body: `<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body><${"W".repeat(49)}/></Body></Envelope>` });
  for (const width of [390, 1280]) {
    await page.setViewportSize({ width, height: 720 });
    await page.goto(url);
    await page.screenshot({ path: `${folder}/long-name-${width}.png`, fullPage: true });
    assert.deepEqual(await page.evaluate(() => [...document.querySelectorAll("html, section")].filter((part) => part.scrollWidth > part.clientWidth).map((part) => part.id)), []);
  }
}

// The browser keeps the password of an address, as it keeps one that was typed.
const signIn = (page) => page.goto(url.replace("//", "//anna:secret@")).then(() => page.goto(url));

async function signsOut(page) {
  await page.getByRole("button", { name: "Sign out" }).dblclick({ noWaitAfter: true });
  await eventually(async () => assert.equal(await page.locator("#health").count(), 0));
  await page.evaluate(() => void setTimeout(() => history.back()));
  await new Promise((resolve) => setTimeout(resolve, 1000));
  assert.equal(await page.locator("#health").count(), 0);
  assert.equal(await page.goto(url).then((response) => response.status(), () => 401), 401);
  await eventually(() => signIn(page));
}

async function saysHowOldItIs(page) {
  await page.mouse.move(0, 0);
  await page.evaluate(() => getSelection().selectAllChildren(document.querySelector("#links td")));
  process.kill(Number(ocsPID), "SIGKILL");
  await sees(page, "#health", /OCS has no link/);
  assert.equal(await page.evaluate(() => getSelection().toString().trim()), "OCS");
  assert.ok(await page.locator("#links").getAttribute("data-held"));
  process.kill(Number(gatewayPID), "SIGKILL");
  await sees(page, "#health", /the gateway does not answer, so this page is as of \d\d:/);
  await page.screenshot({ path: `${folder}/gone.png` });
}

run(browser, async (page) => {
  await signIn(page);
  await showsTheFirstRequest(page);
  await movesNothingInUse(page);
  await fitsALongName(page);
  await signsOut(page);
  await saysHowOldItIs(page);
});
