// Refreshes the parts of the console that hold nothing that a person has opened or typed, and lets one box choose all outcomes.
"use strict";

const everyMilliseconds = 3000;

async function refresh() {
  const response = await fetch(location.origin + location.pathname + location.search, { signal: AbortSignal.timeout(5000) });
  if (!response.ok) throw new Error(response.statusText);
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
  for (const part of document.querySelectorAll("[data-live]")) {
    const next = fresh.getElementById(part.id);
    const isSelected = !getSelection().isCollapsed && getSelection().containsNode(part, true);
    if (next && !isSelected && !next.isEqualNode(part)) part.replaceWith(next);
  }
}

function showUnreachable() {
  const badge = Object.assign(document.createElement("span"), { className: "badge bad", textContent: "the gateway does not answer" });
  document.getElementById("health").replaceChildren(badge);
}

async function keepFresh() {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, everyMilliseconds));
    if (!document.hidden) await refresh().catch(showUnreachable);
  }
}

function offerToChooseAll(label) {
  label.hidden = false;
  label.control.addEventListener("change", () => {
    for (const box of label.form.querySelectorAll("input[name=id]")) box.checked = label.control.checked;
  });
}

if (document.querySelector("[data-live]")) keepFresh();
document.querySelectorAll("#choose-all").forEach(offerToChooseAll);
