// Conveniences only: every page also works without this script.
"use strict";

const POLL_MS = 700;
const PENDING = 202;

// A page with work pending asks for itself again, and takes over the parts that have changed.
async function poll() {
  let response;
  try {
    response = await fetch(location.href);
  } catch {
    return setTimeout(poll, 5 * POLL_MS);
  }
  const pending = response.status === PENDING;
  const waits = document.querySelector("[data-waits]");
  if (waits && !pending) return response.redirected ? location.replace(response.url) : location.reload();
  if (!response.ok) return setTimeout(poll, 5 * POLL_MS);
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
  if (waits && !fresh.querySelector("[data-waits]")) return location.reload();
  for (const part of document.querySelectorAll("[data-live]")) {
    const next = fresh.getElementById(part.id);
    if (next && next.innerHTML !== part.innerHTML) part.replaceChildren(...next.childNodes);
  }
  if (pending) setTimeout(poll, POLL_MS);
}

function tickAll(box) {
  const items = [...box.form.querySelectorAll("input[name=item]")];
  const count = box.form.querySelector("[data-ticked]");
  const update = () => {
    const ticked = items.filter((item) => item.checked).length;
    box.checked = ticked > 0 && ticked === items.length;
    box.indeterminate = ticked > 0 && ticked < items.length;
    count.textContent = ticked ? `${ticked} ticked` : "None ticked";
  };
  box.addEventListener("change", () => items.forEach((item) => (item.checked = box.checked)));
  box.form.addEventListener("change", update);
  box.closest("[hidden]").hidden = false;
  update();
}

// A browser may show no answer to an upload that is refused half way, so say it before.
function limitSize(input) {
  const most = Number(input.dataset.megabytes);
  input.addEventListener("change", () => {
    const bytes = [...input.files].reduce((sum, file) => sum + file.size, 0);
    const fits = bytes < most * 2 ** 20 && input.files.length <= Number(input.dataset.files);
    input.setCustomValidity(fits ? "" : `One upload can have ${most} MB in ${input.dataset.files} files.`);
  });
}

if ("pending" in document.body.dataset) setTimeout(poll, POLL_MS);
document.querySelectorAll("[data-all]").forEach(tickAll);
document.querySelectorAll("[data-megabytes]").forEach(limitSize);

const switcher = document.querySelector("details.who");
if (switcher) {
  addEventListener("click", (event) => (switcher.open &&= switcher.contains(event.target)));
  switcher.addEventListener("keydown", (event) => {
    if (event.key !== "Escape") return;
    switcher.open = false;
    switcher.querySelector("summary").focus();
  });
}
