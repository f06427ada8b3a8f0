// Comforts for all pages. Every form also works without them.

const all = (selector, within = document) => [...within.querySelectorAll(selector)];

function uploadFits(form) {
  const files = all("[type=file]", form).flatMap((input) => [...input.files]);
  const bytes = files.reduce((sum, file) => sum + file.size, 0);
  return bytes <= form.dataset.mostBytes && files.length <= form.dataset.mostFiles;
}

// Says that an upload is too large before it is sent, while the rest of the form is still there.
for (const form of all("form[data-most-bytes]")) {
  form.addEventListener("change", ({ target }) => {
    if (target.type !== "file") return;
    for (const input of all("[type=file]", form)) input.setCustomValidity("");
    if (!uploadFits(form)) target.setCustomValidity(form.dataset.tooLarge);
    if (target.files.length) target.reportValidity();
  });
}

// A second click while the first is on its way does nothing.
document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.method === "dialog") return;
  if (form.ariaBusy) return event.preventDefault();
  form.ariaBusy = "true";
  setTimeout(() => (form.ariaBusy = null), 3000);
});

async function filesOf(entry) {
  if (entry.isFile) {
    const file = await new Promise((resolve, reject) => entry.file(resolve, reject));
    return [new File([file], entry.fullPath.replace(/^\//, ""))];
  }
  const reader = entry.createReader();
  const files = [];
  for (;;) {
    const some = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!some.length) return files;
    files.push(...(await Promise.all(some.map(filesOf))).flat());
  }
}

// Dropped files and folders are added to those already chosen, under their relative paths.
async function addDropped(input, dropped) {
  const found = [...dropped.items]
    .filter((item) => item.kind === "file")
    .map((item) => (item.webkitGetAsEntry() ? filesOf(item.webkitGetAsEntry()) : item.getAsFile()));
  const files = [...input.files, ...(await Promise.all(found)).flat()];
  const chosen = new DataTransfer();
  for (const file of new Map(files.map((file) => [file.name, file])).values()) chosen.items.add(file);
  input.files = chosen.files;
  input.dispatchEvent(new Event("change", { bubbles: true }));
}

for (const zone of all(".drop")) {
  const input = zone.querySelector("input");
  input.addEventListener("change", () => {
    zone.querySelector("[role=status]").textContent = zone.dataset.chosen.replace("#", input.files.length);
  });
  // The whole page takes a drop, or the browser would leave it to show the file.
  document.addEventListener("dragover", (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    zone.classList.add("over");
  });
  document.addEventListener("dragleave", () => zone.classList.remove("over"));
  document.addEventListener("drop", (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    zone.classList.remove("over");
    addDropped(input, event.dataTransfer);
  });
}

for (const box of all("[data-tick-all]")) {
  box.hidden = false;
  box.addEventListener("change", () => {
    for (const other of all("[name=serials]", box.closest("table"))) other.checked = box.checked;
  });
}

for (const button of all("[data-print]")) {
  button.hidden = false;
  button.addEventListener("click", () => window.print());
}

// A screen reader starts with what the last step did.
if (!location.hash && !document.querySelector("[autofocus]:not(dialog *)")) {
  document.querySelector(".notices")?.focus();
}
