// @ts-check
// Keeps the parts of a page that are marked data-live up to date. Every page works without it.
"use strict";

/**
 * Whether replacing a region would take away what a person is using.
 * @param {Element} region
 * @returns {boolean}
 */
function isInUse(region) {
  const selection = document.getSelection();
  const typed = [...region.querySelectorAll("input")].some((input) =>
    input.type === "checkbox" ? input.checked : input.value !== input.defaultValue);
  return typed || region.querySelector(":focus-visible") !== null ||
    (selection !== null && !selection.isCollapsed && selection.containsNode(region, true));
}

/**
 * Fetches the page again and swaps the regions that changed.
 * @returns {Promise<Document>} the fresh page
 */
async function refresh() {
  const response = await fetch(location.href, { signal: AbortSignal.timeout(30000) });
  if (!response.ok) throw new Error(response.statusText);
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
  for (const region of document.querySelectorAll("[data-live]")) {
    const next = fresh.getElementById(region.id);
    const open = region.querySelector("details")?.open;
    if (open !== undefined) next?.querySelector("details")?.toggleAttribute("open", open);
    if (next && !next.isEqualNode(region) && !isInUse(region)) region.replaceWith(next.cloneNode(true));
  }
  return fresh;
}

/**
 * Plans the next look: soon while the page shows work under way, later if the server is slow.
 * @param {Document} page
 * @param {number} lastTook milliseconds
 * @returns {void}
 */
function watch(page, lastTook) {
  setTimeout(async () => {
    const start = performance.now();
    const fresh = document.hidden ? page : await refresh().catch(() => null);
    document.getElementById("offline")?.toggleAttribute("hidden", fresh !== null);
    watch(fresh ?? page, performance.now() - start);
  }, (page.querySelector("[data-busy]") ? 1500 : 15000) + Math.min(10 * lastTook, 15000));
}

if (document.querySelector("[data-live]")) watch(document, 0);
