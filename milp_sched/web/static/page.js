// The server makes every page. This script sends forms without leaving the page, so that an error keeps what
// was typed; follows a run; and opens dialogs. It sets only text, never markup.
"use strict";

const POLL_MILLISECONDS = 400;
const SERVER_GONE = "milp-sched does not answer. If its terminal was closed, run `milp-sched serve` again.";

function showError(form, text) {
  form.querySelector(".error")?.remove();
  if (text) {
    const message = Object.assign(document.createElement("p"), { className: "error", role: "alert", textContent: text });
    form.append(message);
    message.scrollIntoView({ block: "nearest" });
  }
}

async function messageOf(response) {
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  return (page.getElementById("message") ?? page.body).textContent;
}

async function send(form, button) {
  const body = new FormData(form, button);
  const bytes = [...body.values()].reduce((sum, value) => sum + (value.size ?? 0), 0);
  if (bytes > Number(document.body.dataset.mostBytes)) {
    return document.body.dataset.tooLarge;
  }
  const response = await fetch(button?.getAttribute("formaction") ?? form.action, { method: "POST", body });
  if (!response.ok) {
    return messageOf(response);
  }
  location.assign(response.url);
  return "";
}

document.addEventListener("submit", async (event) => {
  event.preventDefault();
  const form = event.target;
  if (form.ariaBusy) {
    return;
  }
  form.ariaBusy = "true";
  showError(form, await send(form, event.submitter).catch(() => SERVER_GONE));
  form.ariaBusy = null;
  for (const input of form.querySelectorAll("[data-send]")) {
    input.value = ""; // so that the same file, once mended, can be chosen again
  }
});

document.addEventListener("change", ({ target }) => {
  if (target.matches("[data-send]") && target.files.length) {
    target.form.requestSubmit();
  }
});

// A browser would leave the page to show a file that misses the box.
document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  if (event.target.matches("input[type=file]:not([data-send])")) {
    return;
  }
  event.preventDefault();
  const input = document.querySelector("#new [data-send], dialog[open] [data-send]");
  if (input && event.dataTransfer.files.length) {
    input.files = event.dataTransfer.files;
    input.form.requestSubmit();
  }
});

document.addEventListener("click", ({ target }) => {
  if (target.matches("[data-opens]")) {
    document.getElementById(target.dataset.opens).showModal();
  } else if (target.matches("[data-closes]")) {
    target.closest("dialog").close();
  }
});

async function follow(form) {
  try {
    const response = await fetch(form.dataset.progress);
    const standing = response.ok ? await response.json() : { done: true };
    if (standing.done) {
      return location.reload();
    }
    form.querySelector("progress").value = standing.share;
    for (const [id, text] of Object.entries(standing.texts)) {
      document.getElementById(id).textContent = text;
    }
    showError(form, "");
  } catch {
    showError(form, SERVER_GONE);
  }
  setTimeout(follow, POLL_MILLISECONDS, form);
}

document.querySelectorAll("[data-progress]").forEach(follow);
