// Choosing the board's serial port.

import { act, ask } from "./api.js";
import { $, fill, html, on } from "./dom.js";

on("#other-port", "click", async () => {
  /** @type {{ports: Record<string, string>}} */
  const { ports } = await ask("GET", "visit/port");
  const names = Object.keys(ports);
  if (!names.length) throw new Error("The station has no port to choose. Plug the board in, and look again.");
  fill($("#port select"), names.map((value) => html("option", { value }, ports[value] === "n/a" ? value : `${ports[value]} (${value})`)));
  $("#port").hidden = false;
  $("#port select").focus();
});

on("#port button", "click", async () => {
  await act("port", { text: $("#port select").value });
  $("#port").hidden = true;
});
