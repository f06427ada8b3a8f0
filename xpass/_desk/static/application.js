// The form of one application: findings and preview follow the typing, and letters can be picked.

const form = document.getElementById("application");
const PAUSE_MS = 200;
let timer;
let asking = Promise.resolve();
let waiting = false;
let unsaved = false;

function show(page) {
  for (const fresh of page.querySelectorAll("[data-live]")) {
    const old = document.getElementById(fresh.id);
    if (old && !old.isEqualNode(fresh)) replaceKeepingFocus(old, fresh);
  }
  for (const fresh of page.querySelectorAll("#application [aria-describedby][id]")) {
    const old = document.getElementById(fresh.id);
    if (old) old.ariaInvalid = fresh.getAttribute("aria-invalid");
    if (old?.ariaInvalid) old.closest("details").open = true;
  }
}

function replaceKeepingFocus(old, fresh) {
  const focused = old.contains(document.activeElement);
  old.replaceChildren(...fresh.childNodes);
  if (focused) (old.querySelector("button, a") ?? old.previousElementSibling)?.focus();
}

async function refresh() {
  waiting = false;
  const typed = [...new FormData(form)].filter(([, value]) => typeof value === "string");
  const offline = document.getElementById("offline");
  try {
    const request = { method: "POST", body: new URLSearchParams(typed), redirect: "error" };
    const response = await fetch(form.dataset.try, request);
    offline.hidden = response.ok;
    if (response.ok) show(new DOMParser().parseFromString(await response.text(), "text/html"));
  } catch {
    offline.hidden = false;
  }
}

// One question at a time, so that answers come in order and a long draft builds up no queue.
function refreshInTurn() {
  if (!waiting) asking = asking.then(refresh);
  waiting = true;
}

form.addEventListener("input", () => {
  unsaved = true;
  clearTimeout(timer);
  timer = setTimeout(refreshInTurn, PAUSE_MS);
});
form.addEventListener("submit", () => {
  unsaved = false;
  clearTimeout(timer);
});
// A file is too large to send with every keystroke, so it is saved as soon as it is chosen.
document.getElementById("saved-when-chosen").hidden = false;
form.addEventListener("change", ({ target }) => target.files?.length && form.requestSubmit());
window.addEventListener("beforeunload", (event) => unsaved && event.preventDefault());

const dialog = document.getElementById("letters");
const like = document.getElementById("like");
const letters = [...dialog.querySelectorAll("[data-like]")];
const pick = document.getElementById("pick");
let field = document.getElementById("familienname");
let caret; // as it was when the dialog opened: a browser may move it when the focus comes back

function filterLetters() {
  const wanted = like.value.toLowerCase();
  for (const letter of letters) letter.hidden = wanted !== "" && letter.dataset.like !== wanted;
}

function openLetters() {
  caret = [field.selectionStart, field.selectionEnd];
  like.value = dialog.returnValue = "";
  filterLetters();
  dialog.showModal();
}

form.addEventListener("focusin", ({ target }) => {
  if (target.matches("textarea, input:not([type])")) field = target;
});
form.addEventListener("keydown", (event) => event.key === "F2" && openLetters());
pick.hidden = false;
pick.addEventListener("click", openLetters);
like.addEventListener("input", filterLetters);
like.addEventListener("keydown", (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault(); // it would press "Close"
  letters.find((letter) => !letter.hidden)?.focus();
});
dialog.addEventListener("close", () => {
  if (!dialog.returnValue) return;
  field.focus();
  field.setRangeText(dialog.returnValue, ...caret, "end");
  field.dispatchEvent(new Event("input", { bubbles: true }));
});
