// Keeps the live parts of a page fresh without moving what a person is using, and keeps a browser from filling a form in again.
"use strict";

const everyMilliseconds = 3000;

// Only the first page has more to refresh than its top. It asks for the ladder that it shows, so that the right row is marked.
function addressOfFreshParts() {
  if (!document.querySelector("main [data-live]")) return new URL("health", location.origin + location.pathname);
  const address = new URL(location.pathname + location.search, location.origin);
  const shown = document.getElementById("trace").dataset.request;
  if (shown) address.searchParams.set("trace", shown);
  return address;
}

function isInUse(part) {
  const isSelected = !getSelection().isCollapsed && getSelection().containsNode(part, true);
  const isPointedAt = part.matches(":hover") && part.querySelector("a, summary") !== null;
  return isSelected || part.contains(document.activeElement) || isPointedAt;
}

// The things that must stay where they are.
function anchors() {
  const selected = getSelection().isCollapsed ? null : getSelection().anchorNode;
  return [document.querySelector("main section:hover"), document.activeElement.closest("main *"), selected].filter(Boolean);
}

function replace(part, next, fixed) {
  const isAbove = fixed.some((node) => part.compareDocumentPosition(node) & Node.DOCUMENT_POSITION_FOLLOWING);
  if (isAbove) {
    next.style.height = `${part.getBoundingClientRect().height}px`;
    // The top shows all that is wrong even so, in front of what follows it.
    if (part.id !== "health") next.style.overflowY = "auto";
  }
  part.replaceWith(next);
}

let refreshedAt = document.getElementById("health").dataset.at;

async function refresh() {
  const response = await fetch(addressOfFreshParts(), { signal: AbortSignal.timeout(5000) });
  if (!response.ok) throw new Error(response.statusText);
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
  const fixed = anchors();
  for (const part of document.querySelectorAll("[data-live]")) {
    const next = fresh.getElementById(part.id);
    if (next && isInUse(part)) part.dataset.held ??= refreshedAt;
    else if (next && !next.isEqualNode(part)) replace(part, document.importNode(next, true), fixed);
  }
  refreshedAt = fresh.getElementById("health").dataset.at;
  document.body.classList.remove("stale");
}

function showUnreachable() {
  const words = `the gateway does not answer, so this page is as of ${refreshedAt}`;
  document.querySelector("#health > div").replaceChildren(Object.assign(document.createElement("span"), { className: "badge bad", textContent: words }));
  document.body.classList.add("stale");
}

function refreshIfSeen() {
  return document.hidden ? undefined : refresh().catch(showUnreachable);
}

async function keepFresh() {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, everyMilliseconds));
    await refreshIfSeen();
  }
}

function offerToChooseAll(label) {
  label.hidden = false;
  label.control.addEventListener("change", () => {
    for (const box of label.form.querySelectorAll("[data-state=unknown]")) box.checked = label.control.checked;
  });
}

// After Back, a browser may show the page from its memory, or put old ticks on new rows.
addEventListener("pageshow", (event) => {
  if (event.persisted) location.reload();
  for (const form of document.querySelectorAll("[data-starts-empty]")) form.reset();
});
document.addEventListener("visibilitychange", refreshIfSeen);
document.querySelectorAll("#choose-all").forEach(offerToChooseAll);
keepFresh();
