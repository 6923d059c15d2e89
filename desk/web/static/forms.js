// Forms are sent to the API as JSON. Whatever comes back is shown as text.

const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const chosen = () => all("[data-id]:checked");
const number = (n) => Number(n).toLocaleString("en-US");

// A time of day alone is on the desk clock's day.
function withDay(text) {
  const day = document.getElementById("clock").textContent.slice(0, 10);
  return /^\d\d?:/.test(text) ? `${day} ${text.replace(/^\d:/, "0$&")}` : text;
}

function fieldsOf(form, submitter) {
  const fields = {};
  for (const input of form.elements) {
    const unused = input.tagName === "BUTTON" && input !== submitter;
    if (!input.name || !input.value || unused || input.closest("fieldset[hidden]")) continue;
    const { name, value, dataset } = input;
    if (input.type === "checkbox") fields[name] = input.checked;
    else if ("list" in dataset) fields[name] = value.split(/[\s,]+/).filter(Boolean);
    else if ("moment" in dataset) fields[name] = withDay(value.trim());
    else if (dataset.member) fields[name] = { ...fields[name], [dataset.member]: value };
    else fields[name] = value;
  }
  if ("chosen" in form.dataset) {
    fields.trades = chosen().map(({ dataset: { day, id, version } }) =>
      form.dataset.chosen === "version" ? { day, id, version } : { day, id });
  }
  return fields;
}

function showFault(form, message) {
  form.querySelector(".fault")?.remove();
  if (!message) return;
  const fault = Object.assign(document.createElement("p"), { className: "fault", role: "alert" });
  fault.textContent = message[0].toUpperCase() + message.slice(1);
  form.append(fault);
}

function showEvent(form, result) {
  const count = Object.values(result.actions).reduce((sum, n) => sum + n, 0);
  const lines = [`${result.ruled ? "Ruled on" : "This would rule on"} ${number(count)} trades.`];
  for (const [action, n] of Object.entries(result.actions)) lines.push(`${number(n)} ${action}`);
  if (count) lines.push(`$${number(Math.round(result.effect))} changes hands`);
  if (result.estimates) lines.push(`${number(result.estimates)} at an estimated TP`);
  for (const [why, n] of Object.entries(result.left)) lines.push(`${number(n)} left: ${why}`);
  form.querySelector(".outcome").textContent = lines.join("\n");
  Object.assign(form.elements.version, { value: result.version, hidden: result.ruled || !count });
}

async function send(form, submitter) {
  const [method, path] = form.dataset.send.split(" ");
  const reply = await fetch(path, {
    method,
    headers: {
      "Content-Type": "application/json",
      "X-CSRF-Token": document.querySelector("meta[name=csrf-token]")?.content ?? "",
    },
    body: JSON.stringify(fieldsOf(form, submitter)),
  });
  const result = reply.status === 204 ? {} : await reply.json();
  if (!reply.ok) showFault(form, result.error);
  else if ("event" in form.dataset) showEvent(form, result);
  else if (result.left?.length) {
    const lines = result.left.slice(0, 8).map(({ id, reason }) => `${id}: ${reason}`);
    showFault(form, [`${result.rulings.length} ruled, ${result.left.length} left.`, ...lines].join("\n"));
  } else if (form.dataset.then) location.assign(form.dataset.then);
  else location.reload();
}

document.addEventListener("submit", async (event) => {
  const { target: form, submitter } = event;
  event.preventDefault();
  if (!form.dataset.send) {
    location.search = new URLSearchParams(fieldsOf(form)); // without the blank filters
    return;
  }
  const question = submitter?.dataset.confirm ?? form.dataset.confirm;
  if (form.ariaBusy === "true") return;
  if (question && !confirm(`${submitter?.textContent ?? ""}\n\n${question}`)) return;
  showFault(form, "");
  form.ariaBusy = "true";
  try {
    await send(form, submitter);
  } catch {
    showFault(form, "The desk did not answer. Reload to see whether this was recorded.");
  }
  form.ariaBusy = "false";
});

async function preview(form) {
  const [box, input] = [form.querySelector(".preview"), form.elements.price];
  const { note, ...fields } = fieldsOf(form);
  box.replaceChildren();
  if (!fields.price) return;
  const reply = await fetch(`/api/preview?${new URLSearchParams(fields)}`);
  const text = await reply.text();
  if (input.value !== fields.price) return; // a later keystroke has its own answer coming
  if (!reply.ok) box.textContent = JSON.parse(text).error;
  else box.replaceChildren(...new DOMParser().parseFromString(text, "text/html").body.childNodes);
}

function showWhatApplies() {
  for (const fieldset of all("[data-unless]")) {
    const [name, value] = fieldset.dataset.unless.split("=");
    fieldset.hidden = fieldset.form.elements[name].value === value;
  }
  const bulk = document.getElementById("bulk");
  if (bulk) {
    bulk.hidden = !chosen().length;
    document.getElementById("chosen").textContent = `${chosen().length} selected`;
  }
}

document.addEventListener("input", ({ target }) => {
  if (target.id === "all") for (const box of all("[data-id]")) box.checked = target.checked;
  const data = target.form?.dataset ?? {};
  if ("preview" in data && target.name === "price") preview(target.form);
  if ("event" in data && target.name !== "note") target.form.elements.version.hidden = true;
  showWhatApplies();
});
document.addEventListener("refreshed", showWhatApplies);
showWhatApplies();
all("form[data-preview]").forEach(preview);

// The printed record holds everything, also what is folded away on the screen.
let unfolded = [];
addEventListener("beforeprint", () => {
  unfolded = all("details:not([open], .screen)");
  for (const each of unfolded) each.open = true;
});
addEventListener("afterprint", () => unfolded.forEach((each) => (each.open = false)));
document.querySelector("[data-print]")?.addEventListener("click", () => print());
