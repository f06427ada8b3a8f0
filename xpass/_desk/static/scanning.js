// Goods-in: each scanned line ticks its document off its shipment.

import { all } from "./forms.js";

const form = document.getElementById("parcel");
const field = document.getElementById("scanned");
const status = document.getElementById("last-scan");
const unmatched = document.getElementById("unmatched");
const boxes = new Map(all("td.tick input", form).map((box) => [box.value, box]));
const NAME_LINE = /^[A-Z][A-Z<]D<</;
const SPACED_SERIAL = /^ {0,9}(?:[0-9A-Za-z][ -]{0,3}){10}$/gm;
let scanned = new Set();

// A line is a serial, or the line of a machine-readable zone that starts with one.
function serials(text) {
  const joined = text.replace(SPACED_SERIAL, (line) => line.replace(/[ -]/g, ""));
  const words = joined.toUpperCase().split(/[\s,;]+/);
  return words.filter((word) => word && !NAME_LINE.test(word)).map((word) => word.slice(0, 10));
}

const ticked = (shipment) => all("td.tick input:checked", shipment).length;

function showProgress() {
  for (const shipment of all(".shipment", form)) {
    const tag = shipment.querySelector("[data-progress]");
    tag.textContent = tag.dataset.progress.replace("#", ticked(shipment));
    tag.classList.toggle("ready", ticked(shipment) === all("td.tick input", shipment).length);
  }
}

function announce(serial, again) {
  const box = boxes.get(serial);
  const shipment = box?.closest(".shipment");
  const stray = box && all(".shipment", form).some((other) => ticked(other) > ticked(shipment));
  const { unexpected, other } = status.dataset;
  const doubt = again ? status.dataset.again : !box ? unexpected : stray ? other : "";
  status.textContent = `${box?.ariaLabel ?? serial}${doubt && ": "}${doubt}`;
  status.className = `box ${doubt ? "warning" : "good"}`;
  if (shipment) shipment.open = true;
}

field.addEventListener("input", () => {
  const listed = serials(field.value);
  for (const serial of scanned) if (boxes.has(serial)) boxes.get(serial).checked = false;
  scanned = new Set(listed);
  for (const serial of scanned) if (boxes.has(serial)) boxes.get(serial).checked = true;
  const last = listed.at(-1);
  const complete = last?.length === 10 || field.value.endsWith("\n");
  if (last && complete) announce(last, listed.indexOf(last) < listed.length - 1);
  // A line that fits no shipment stays in sight while the scanning goes on.
  const odd = (complete ? listed : listed.slice(0, -1)).filter((serial) => !boxes.has(serial));
  unmatched.hidden = !odd.length;
  unmatched.querySelector(".number").textContent = [...new Set(odd)].join(", ");
  showProgress();
});

// Taking the tick off a scanned document also takes its line away, or it would still be booked.
form.addEventListener("change", ({ target }) => {
  if (target === field) return;
  const unticked = (serial) => boxes.has(serial) && !boxes.get(serial).checked;
  if ([...scanned].some(unticked)) {
    scanned = new Set([...scanned].filter((serial) => !unticked(serial)));
    field.value = [...scanned, ""].join("\n");
  }
  showProgress();
});
