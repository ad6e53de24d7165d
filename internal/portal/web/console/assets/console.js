// The pages work without this script. It keeps them up to date, shows times in
// the browser's zone, and lets a previewed file be imported without choosing it again.

const refreshInterval = 1000;
const patience = 10000;
const timeFormat = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium" });

function localize(root) {
  for (const time of root.querySelectorAll("time")) {
    time.textContent = timeFormat.format(new Date(time.dateTime));
    time.title = time.dateTime;
  }
}

// load returns a page of the console. Only the end of the session redirects.
async function load(url, options) {
  const response = await fetch(url, { ...options, redirect: "manual" });
  if (response.type === "opaqueredirect") {
    location.assign(location.pathname + location.search);
    return new Promise(() => {});
  }
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  localize(page);
  return page;
}

// update changes only the nodes that differ, so that a click or a tooltip on the
// others is not lost.
function update(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  const sameShape = old.cloneNode().isEqualNode(fresh.cloneNode()) && old.childNodes.length === fresh.childNodes.length;
  if (!sameShape) return old.replaceWith(fresh);
  const children = [...fresh.childNodes];
  [...old.childNodes].forEach((child, i) => update(child, children[i]));
}

// A part that someone is reading with the keyboard, or copying from, holds still.
function inUse(part) {
  const selection = getSelection();
  return part.querySelector(":focus-visible") || (!selection.isCollapsed && selection.containsNode(part, true));
}

async function refresh(source) {
  const page = await load(source, { signal: AbortSignal.timeout(patience) });
  for (const part of document.querySelectorAll("[data-live]")) {
    const fresh = page.getElementById(part.id);
    if (!fresh) throw new Error("the answer is not this page");
    if (!inUse(part)) update(part, fresh);
  }
}

async function keepLive(source) {
  const pause = document.getElementById("pause");
  const offline = document.getElementById("offline");
  let paused = false;
  pause.hidden = false;
  pause.addEventListener("click", () => {
    paused = pause.classList.toggle("paused");
    pause.textContent = paused ? "Paused" : "Live";
  });
  for (;;) {
    await new Promise((resume) => setTimeout(resume, refreshInterval));
    if (!paused && !document.hidden) offline.hidden = await refresh(source).then(() => true, () => false);
  }
}

function note(tone, text) {
  return Object.assign(document.createElement("p"), { className: `note ${tone}`, textContent: text });
}

function uploadInPlace(form) {
  const outcome = document.getElementById("outcome");
  form.addEventListener("change", () => outcome.replaceChildren());
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    const url = event.submitter?.getAttribute("formaction") ?? form.action;
    const body = new FormData(form);
    const limit = Number(form.elements.list.dataset.limit);
    if (body.get("list").size > limit) {
      outcome.replaceChildren(note("bad", `The list is larger than ${limit >> 20} MiB: split it, or use 'portal tags import'.`));
      return;
    }
    form.inert = true;
    outcome.replaceChildren(note("working", "Reading the list. A long one takes a while."));
    try {
      const page = await load(url, { method: "POST", body });
      outcome.replaceChildren(...(page.getElementById("outcome")?.childNodes ?? [page.getElementById("problem") ?? note("bad", page.body.textContent)]));
    } catch {
      outcome.replaceChildren(note("bad", "The upload broke off. If the file has changed, choose it again."));
    }
    form.inert = false;
    outcome.focus();
  });
}

function offerCopy(button) {
  button.hidden = false;
  button.addEventListener("click", async () => {
    const text = button.previousElementSibling;
    getSelection().selectAllChildren(text);
    try {
      await navigator.clipboard.writeText(text.textContent);
      button.textContent = "Copied";
    } catch {
      button.textContent = "Selected"; // there is no clipboard without TLS
    }
  });
}

function searchOnSlash(event) {
  if (event.key !== "/" || event.ctrlKey || event.metaKey || event.target.matches("input, select")) return;
  event.preventDefault();
  const search = document.getElementById("search");
  if (search) search.select();
  else location.assign("/tags#search");
}

localize(document);
document.querySelectorAll("[data-copy]").forEach(offerCopy);
document.querySelectorAll("#upload").forEach(uploadInPlace);
// A key that is shown once must not be lost to a slip of the finger.
if (document.querySelector(".top") && !document.getElementById("key")) addEventListener("keydown", searchOnSlash);
const source = document.querySelector("main").dataset.source;
if (source) keepLive(source);
