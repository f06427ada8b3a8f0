// The form of one application: it follows the typing, and can be filled in by keyboard alone.

import { all } from "./forms.js";
import { post } from "./session.js";

const form = document.getElementById("application");
const PAUSE_MS = 200;
const FOLLOWED = ["hidden", "aria-invalid", "aria-required"];
let timer;
let asking = Promise.resolve();
let waiting = false;
const typedSinceAsking = new Set();

// Findings, preview and the fields that the product has are all taken from the desk's answer.
function show(page) {
  for (const fresh of all("[data-live]", page)) {
    const old = document.getElementById(fresh.id);
    if (old && !old.isEqualNode(fresh)) replaceKeepingInput(old, fresh);
  }
  for (const fresh of all("[data-follows]", page)) {
    const old = document.getElementById(fresh.id);
    for (const name of old ? FOLLOWED : []) {
      if (!fresh.hasAttribute(name)) old.removeAttribute(name);
      else if (name !== "hidden" || !old.contains(document.activeElement)) {
        old.setAttribute(name, fresh.getAttribute(name));
      }
    }
    if (old?.ariaInvalid) old.closest("details").open = true;
  }
}

const fieldAround = (element) => element.closest(".field")?.querySelector("[data-follows]");

// A tick may have been set or taken away while the answer was on its way.
function replaceKeepingInput(old, fresh) {
  const { activeElement } = document;
  const focused = old.contains(activeElement);
  const before = all("[type=checkbox]", old);
  old.replaceChildren(...fresh.childNodes);
  let next = old.querySelector("button, a") ?? fieldAround(old);
  for (const box of all("[type=checkbox]", old)) {
    const same = before.find(({ name, value }) => name === box.name && value === box.value);
    if (box.name === "accept" || same) box.checked = same?.checked ?? false;
    if (same === activeElement) next = box;
  }
  if (focused) next?.focus();
}

async function refresh() {
  waiting = false;
  typedSinceAsking.clear();
  const response = await post(form.dataset.try, new FormData(form));
  const page = await response?.text().catch(() => null);
  if (page) show(new DOMParser().parseFromString(page, "text/html"));
  typedSinceAsking.forEach(disableProposals);
}

// Only one question is open at a time, so that answers come in order and no queue builds up.
function refreshInTurn() {
  if (!waiting) asking = asking.then(refresh);
  waiting = true;
}

document.addEventListener("signed-in", refreshInTurn);

// A suggestion or a line break that was worked out for earlier text would bring that text back.
function disableProposals(field) {
  for (const button of all("button[name=set]", field.parentElement)) button.disabled = true;
}

form.addEventListener("input", ({ target }) => {
  document.querySelector(".notice")?.classList.add("read");
  typedSinceAsking.add(target);
  disableProposals(target);
  clearTimeout(timer);
  timer = setTimeout(refreshInTurn, target.matches("select, [type]") ? 0 : PAUSE_MS);
});

// A suggestion or a moved line break goes into its field, and is saved with the rest.
form.addEventListener("click", (event) => {
  const button = event.target.closest("button[name=set]");
  const field = button && document.getElementById(button.value.split(":", 1)[0]);
  if (!field?.matches("input, textarea, select")) return;
  event.preventDefault();
  field.value = button.value.slice(field.id.length + 1);
  field.focus();
  field.dispatchEvent(new Event("input", { bubbles: true }));
});

// Browsers cannot show JPEG 2000, so the desk makes a copy of a picture that is chosen.
for (const canvas of all(".sheet canvas")) {
  const input = document.getElementById(canvas.className);
  const draw = async () => {
    const saved = document.querySelector(`img.${canvas.className}`);
    if (saved) saved.hidden = input.files.length > 0;
    canvas.hidden = true;
    if (!input.files.length) return;
    const body = new FormData();
    body.set("file", input.files[0]);
    const response = await post(form.dataset.picture, body);
    if (!response) return;
    const picture = await createImageBitmap(await response.blob());
    [canvas.width, canvas.height] = [picture.width, picture.height];
    canvas.getContext("2d").drawImage(picture, 0, 0);
    canvas.hidden = false;
  };
  input.addEventListener("change", draw);
  document.addEventListener("signed-in", draw);
}

// Keys

const TEXT = "textarea, input:not([type])";
const CONTROL = ".field > :is(input, select, textarea), fieldset input";

function focusNext(from) {
  const controls = all(CONTROL, form).filter((one) => one === from || one.checkVisibility());
  (controls[controls.indexOf(from) + 1] ?? document.getElementById("go-on")).focus();
}

document.addEventListener("keydown", (event) => {
  const { key, target } = event;
  const command = event.ctrlKey || event.metaKey;
  if (dialog.open) return;
  if (command && (key === "Enter" || key === "s")) {
    event.preventDefault();
    form.elements.focus.value = fieldAround(target)?.id ?? "";
    form.requestSubmit(document.getElementById(key === "s" ? "just-save" : "go-on"));
  } else if (key === "Enter" && !event.shiftKey && target.matches(CONTROL) && target.type !== "file") {
    event.preventDefault();
    focusNext(target);
  } else if (key === "F2" && form.contains(target) && target.matches(TEXT)) {
    openLetters();
  }
});

// The picker of letters

const dialog = document.getElementById("letters");
const like = document.getElementById("like");
const letters = all("[data-like]", dialog);
const pick = document.getElementById("pick");
let field = null; // the text field that a letter would go into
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
  like.focus();
}

function noteField(target) {
  if (target.matches(CONTROL)) field = target.matches(TEXT) ? target : null;
  pick.disabled = !field;
}

form.addEventListener("focusin", ({ target }) => noteField(target));
noteField(document.activeElement);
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
