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
  return typed || region.querySelector(":focus-visible, details[open]") !== null ||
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
    if (next && !next.isEqualNode(region) && !isInUse(region)) region.replaceWith(next.cloneNode(true));
  }
  return fresh;
}

/**
 * Plans the next look: soon while the page shows work under way.
 * @param {Document} page
 * @returns {void}
 */
function watch(page) {
  setTimeout(async () => {
    const fresh = document.hidden ? page : await refresh().catch(() => null);
    document.getElementById("offline")?.toggleAttribute("hidden", fresh !== null);
    watch(fresh ?? page);
  }, page.querySelector("[data-busy]") ? 2000 : 15000);
}

if (document.querySelector("[data-live]")) watch(document);
