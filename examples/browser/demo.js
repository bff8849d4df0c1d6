// The demo page. Whatever comes from a task or a server is set as text, never as markup.

import { Client } from "./client/client.js";

const element = (id) => document.getElementById(id);

function say(text, tone = "") {
  Object.assign(element("status"), { textContent: text, className: tone });
}

async function load(server, taskId) {
  element("server").value = server;
  element("task").value = taskId;
  say("Loading the task…");
  const client = new Client({ server, taskId });
  const task = await client.task({ timeoutMs: 5000 });
  if (!task.items?.length) throw new Error("This page shows only a task with a list of items.");

  element("name").textContent = task.name;
  element("guarantee").textContent =
    `The task matches its id. It promises (${task.epsilon}, ${task.delta})-differential privacy ` +
    "in each window, unless the shuffler and the collector collude.";
  for (const item of task.items) element("value").add(new Option(item, item));
  element("report").onsubmit = (event) => {
    event.preventDefault();
    send(client);
  };
  element("report").hidden = false;
  say("");
}

async function send(client) {
  element("send").disabled = true;
  say("Sending…");
  try {
    if (await client.submit(element("value").value, { token: element("token").value })) {
      say("Sent. Your answer is this window's report.", "good");
    } else {
      say("This window has your earlier answer. The next window takes a new one.");
    }
  } catch (error) {
    say(error.message, "bad");
  } finally {
    element("send").disabled = false;
  }
}

const query = new URLSearchParams(location.search);
if (query.has("server") && query.has("task")) {
  load(query.get("server"), query.get("task").trim()).catch((error) => say(error.message, "bad"));
}
