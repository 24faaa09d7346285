// The dialog that gives a view as a scenario and as a command.

import { $, download, showMessages } from "./dom.js";
import { ask } from "./server.js";
import { question } from "./state.js";

export function listenToSaving() {
  $("#save-scenario").addEventListener("click", async () => {
    const { errors, scenario, beyond, command } = await ask("save", question());
    if (errors) return showMessages($("#errors"), errors);
    $("#scenario").textContent = scenario;
    $("#has-scenario").hidden = !scenario;
    $("#no-scenario").hidden = Boolean(scenario);
    $("#beyond code").textContent = beyond;
    $("#beyond").hidden = !beyond;
    $("#command").textContent = command;
    $("#copy-command").textContent = "Copy command";
    $("#saving").showModal();
  });
  $("#download-scenario").addEventListener("click", () => download("scenario.json", $("#scenario").textContent));
  $("#copy-command").addEventListener("click", async () => {
    await navigator.clipboard.writeText($("#command").textContent);
    $("#copy-command").textContent = "Copied";
  });
  $("#close").addEventListener("click", () => $("#saving").close());
}
