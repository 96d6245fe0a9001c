// Step 4: a result, fresh or from the history.

import { station } from "./api.js";
import { recordedOn } from "./clock.js";
import { count, fill, html, message, sentence } from "./dom.js";
import { gauge } from "./plots.js";
import { volunteerBox } from "./volunteer.js";
import { plainly } from "./words.js";

export const VERDICTS = { "ad-like": "AD-like", "control-like": "Control-like", inconclusive: "Inconclusive" };

export const heading = (visit) => (visit.state === "recording" ? "Recording" : VERDICTS[visit.verdict] + (visit.uncertain ? ", uncertain" : ""));
export const when = (time) => new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
export const range = ([low, high]) => `${low.toFixed(2)} to ${high.toFixed(2)}`;

const list = (items, attributes = {}) => items.length > 0 && html("ul", attributes, items.map((item) => html("li", {}, item)));
const facts = (pairs) => html("dl", {}, pairs.filter(([, value]) => value).map(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]));

function probability(visit) {
  if (visit.p_ad === null) return html("p", { class: "quiet" }, "No signal was usable, so there is no probability.");
  if (!visit.signal_ok) return html("p", { class: "quiet" }, "The signal was too short, too poor or too unusual for a probability to be relied on.");
  return [
    html("h2", {}, "Probability of the AD group"),
    html("p", { class: "figure" }, html("b", {}, visit.figure), visit.interval && ` 95% interval ${range(visit.interval)}`),
    gauge(visit),
    visit.interval && html("p", { class: "quiet" }, "The interval covers this recording's noise, not the model's error."),
  ];
}

function files(visit) {
  const base = `/api/history/${visit.id}`;
  const link = (href, text, more) => html("a", { class: "button", href, ...more }, text);
  if (visit.downloads) return html("div", { class: "actions start" }, visit.downloads.map(({ href, text, download }) => link(href, text, { download })));
  return html(
    "div",
    { class: "actions start" },
    visit.report && [link(`${base}/report`, "Open report to print", { target: "_blank" }), link(`${base}/report?save=1`, "Save report", { download: "" })],
    visit.recording && link(`${base}/recording`, "Save recording", { download: "" }),
    visit.id && visit.person && link(`#person/${encodeURIComponent(visit.person)}`, "Visits over time"),
    visit.id && location.hash !== `#stored/${visit.id}` && link(`#stored/${visit.id}`, "Correct details"),
    !isSecureContext && html("p", { class: "quiet" }, "This connection is not encrypted, so Chrome may warn about a saved file. Choose Keep, or open the report and print it to PDF."),
  );
}

export function showOutcome(node, visit) {
  if (visit.state === "recording") return fill(node, message("pending", "This visit is still being recorded."));
  const { meanings, limits } = station.about;
  const person = [visit.age !== null && `${visit.age} years`, { F: "female", M: "male" }[visit.sex]];
  const verdict = html(
    "div",
    {},
    html("h2", { class: "word" }, VERDICTS[visit.verdict]),
    visit.uncertain && html("p", { class: "unsure" }, "but uncertain"),
    html("p", {}, meanings[visit.verdict]),
    list(visit.reasons.map(plainly).filter(Boolean).map(sentence)),
    visit.next_step && html("p", {}, html("b", {}, "What to do: "), plainly(visit.next_step)),
    visit.standing && html("p", {}, visit.standing),
    visit.cautions.map((caution) => message("warning", plainly(caution))),
    html("p", {}, html("b", {}, "A research result, not a diagnosis.")),
  );
  const notes = visit.notes.map(plainly).filter(Boolean);
  const details = facts([
    ...visit.figures.map(([name, value, aside]) => [name, [html("b", {}, value), " ", html("span", { class: "quiet" }, aside)]]),
    ["Recorded", visit.id ? recordedOn(visit.recorded) : when(visit.time)],
    ["Screened", visit.dated_by !== "clock" && visit.id && when(visit.time)],
    ["Person", person.filter(Boolean).join(", ")],
    ["Source", visit.source],
    ["Clean signal", `${visit.clean_seconds} s; ${count(visit.epochs_rejected, "epoch")} rejected`],
    ["Left out", plainly(visit.left_out)],
    ["Model", visit.model],
    ["Note", visit.note],
    ["Corrections", visit.changes?.join(" ")],
  ]);
  fill(
    node,
    visit.synthetic && message("warning", html("b", {}, "Synthetic EEG. "), "This result describes nobody."),
    visit.state === "interrupted" && message("warning", "This visit was interrupted. What follows is the result up to then."),
    html("div", { class: `card verdict ${visit.verdict}` }, html("div", { class: "columns" }, verdict, html("div", {}, probability(visit))), files(visit), visit.id && !visit.downloads && volunteerBox(visit)),
    html(
      "div",
      { class: "columns" },
      html("div", { class: "card" }, html("h2", {}, "What it does not mean"), list(limits, { class: "limits" })),
      html(
        "div",
        { class: "card" },
        html("h2", {}, "This recording"),
        details,
        notes.length > 0 && html("details", {}, html("summary", {}, count(notes.length, "note")), list(notes, { class: "quiet" })),
      ),
    ),
  );
}
