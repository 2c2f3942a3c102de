// The Try it form. All the mathematics is qsym's, in worker.js; what comes back is put in as text, never as HTML.
const panel = document.getElementById("try-it-panel");
const form = panel.querySelector("form");
const part = (name) => document.getElementById(`try-${name}`);
const size = Number(panel.dataset.size);

let worker = null;
let ready = false;
let job = null; // { action: "check" or "derive", request: what was sent, once it has been }

// ---- The form.

function showKind() {
  for (const kind of ["named", "chain"]) part(kind).hidden = part(kind).disabled = form.kind.value !== kind;
  const common = [...part("common").options].find(({ value }) => value === form.model.value.trim());
  part("common").value = common?.value ?? "";
}

function offerMeasure(name) {
  if (![...form.measure.options].some(({ value }) => value === name)) form.measure.add(new Option(name, name));
}

function fillFromLink() {
  const query = new URLSearchParams(location.search);
  const chain = ["birth", "death", "servers", "capacity"];
  if (query.has("birth")) {
    form.kind.value = "chain";
    for (const name of chain) form[name].value = query.get(name) ?? "";
  }
  if (query.has("measure")) offerMeasure(query.get("measure"));
  for (const name of ["model", "values", "measure"]) if (query.has(name)) form[name].value = query.get(name);
  showKind();
  if (query.has("measure")) form.answer.focus();
}

function requestFor(action) {
  const fields = new FormData(form);
  if (action === "derive") fields.delete("answer");
  return JSON.stringify(Object.fromEntries(fields));
}

// ---- Results.

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function paragraph(pieces) {
  if (pieces[0]?.[0] === "display") return element("div", "math", `\\[${pieces[0][1]}\\]`);
  const spans = pieces.map(([kind, content, bold]) => {
    const node = kind === "text" ? content : element("span", "math", `\\(${content}\\)`);
    return bold ? element("strong", "", node) : node;
  });
  return element("p", "", ...spans);
}

function clear(...names) {
  for (const box of names.map(part)) {
    MathJax.typesetClear?.([box]);
    box.replaceChildren();
    box.hidden = true;
  }
}

function show(name, paragraphs) {
  if (!paragraphs) return;
  clear(name);
  const box = part(name);
  box.append(...paragraphs.map(paragraph));
  box.hidden = false;
  MathJax.typeset([...box.querySelectorAll(".math")]);
  // A formula that scrolls must be within reach of the keyboard.
  for (const each of box.querySelectorAll("div.math")) if (each.scrollWidth > each.clientWidth) each.tabIndex = 0;
}

function showError(message) {
  part("error").textContent = message;
  part("error").hidden = false;
}

function showReply({ model, measures, verdict, correct, derivation, error }) {
  finish(derivation ? "The derivation is below." : "");
  measures?.forEach(offerMeasure);
  if (verdict) part("verdict").dataset.correct = correct;
  if (error) showError(error);
  show("summary", model);
  show("verdict", verdict);
  show("derivation", derivation);
  if (!derivation) part(error ? "error" : "verdict").scrollIntoView({ block: "nearest" });
  else part("status").scrollIntoView({ block: "center" });
}

// ---- The worker.

function report(status, fraction) {
  if (part("status").textContent !== status) part("status").textContent = status;
  if (fraction === undefined) part("progress").removeAttribute("value");
  else part("progress").value = fraction;
}

function setJob(next) {
  if (!next && document.activeElement === part("stop")) part(job.action).focus();
  job = next;
  part("stop").hidden = part("progress").hidden = !job;
  // Not `disabled`, which would take the focus from the button just pressed.
  for (const name of ["check", "derive"]) part(name).setAttribute("aria-disabled", Boolean(job));
}

function finish(status) {
  setJob(null);
  report(status);
}

// Python can be interrupted only with headers that a static host does not send, so it is ended instead.
function stop(status) {
  worker?.terminate();
  [worker, ready] = [null, false];
  finish(status);
}

function fail(reason) {
  stop("");
  showError(`Python could not finish. ${reason}`);
}

function send() {
  report(job.action === "check" ? "Checking…" : "Deriving…");
  job.request = requestFor(job.action);
  worker.postMessage(job.request);
}

function startWorker() {
  if (location.protocol === "file:") return fail("Open the book from a web server, not from a file.");
  let loaded = 0;
  report("Downloading Python…", 0);
  const started = (worker = new Worker(new URL("worker.js", import.meta.url), { type: "module" }));
  worker.onerror = ({ message }) => fail(message ?? "Its files could not be loaded.");
  worker.onmessage = ({ data }) => {
    if (worker !== started) return;
    if ("failure" in data) fail(data.failure);
    else if (data.ready) {
      ready = true;
      send();
    } else if (data.reply) {
      if (job.request === requestFor(job.action)) showReply(data.reply);
      else finish("The form has changed, so ask again.");
    } else if (!ready) {
      loaded += data.bytes;
      if (loaded < size) report("Downloading Python…", loaded / size);
      else report("Starting Python…");
    }
  };
}

function ask(action) {
  if (job) return;
  clear("error", action === "check" ? "verdict" : "derivation");
  setJob({ action });
  if (ready) send();
  else startWorker();
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  ask("check");
});
part("derive").addEventListener("click", () => ask("derive"));
part("stop").addEventListener("click", () => stop("Stopped."));

// Nothing stays on show that belongs to what the form said before.
form.addEventListener("input", ({ target }) => {
  if (target === part("common")) form.model.value = target.value;
  showKind();
  clear("verdict", ...(target === form.answer ? [] : ["summary", "derivation"]));
  if (!job && ready) report("");
});

fillFromLink();
