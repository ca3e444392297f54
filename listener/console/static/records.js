// What is done with the records afterwards: an incident's talk, findings, hold and deletion,
// exporting a stretch of radio, and loading recordings.

import { channelNames, line } from "./channels.js";
import { ask, choose } from "./dialogs.js";
import { $, actButton, button, dateAndTime, h, setText, timeOfDay } from "./dom.js";
import { threadLine } from "./rescue.js";
import { act, complain, get, link, now, post, reportLink, toast } from "./server.js";

const AROUND_S = 1800;

export function askToReopen(path, name, then) {
  const about = "It goes back on every desk, and whoever was told of it is told again. Its first ending stays on record.";
  choose(`Reopen ${name}?`, about, [button("Reopen it", null, async () => (await act(`${path}/reopen`)) && then(), "danger")]);
}

export function askToDelete(path, name, about, then) {
  const login = [
    { name: "login", label: "A login that may delete", required: "" },
    { name: "password", label: "Its password", type: "password", required: "" },
  ];
  const fields = [{ name: "text", label: "Why", required: "" }, ...(link.mayDelete ? [] : login)];
  const remove = (typed) => post(`${path}/delete`, typed).then(then);
  ask(`Delete ${name} for good?`, `${about} Only your name and reason are kept. This can't be undone.`, fields, remove, "Delete");
}

/** An incident, open or closed, with all of its talk. `changed` is called after a deletion. */
export async function showIncident(number, changed = () => {}) {
  let incident;
  try {
    incident = await get(`api/incidents/${number}`);
  } catch (error) {
    return complain("Not loaded", error);
  }
  const { id, thread, hold, notes, closed_at: closedAt, began_at: beganAt } = incident;
  const [path, again] = [`api/incidents/${id}`, () => showIncident(id, changed)];
  const form = (title, about, label, action, more) => () =>
    ask(title, about, [{ name: "text", label, maxlength: 1000, required: "" }], (typed) => post(`${path}/${action}`, { ...typed, ...more }).then(again));
  const held = "All radio traffic from two hours before the call until half an hour after the closing is kept, and the incident can't be deleted.";
  const gone = () => ($("talk").close(), toast(`Deleted incident #${id}.`), changed());
  const deleted = "Its calls, notes and audio go, with its talk group's traffic from the size-up until half an hour after the closing.";
  setText($("talk-title"), `Incident #${id} · ${dateAndTime(beganAt)} · ${incident.outcome ?? "open"}`);
  setText($("talk-about"), `${incident.relay}${hold ? ` On hold since ${dateAndTime(hold.at)}, by ${hold.by}.` : ""}`);
  const tools = [
    reportLink(id),
    reportLink(id, "csv", "CSV"),
    reportLink(id, "srt", "Subtitles"),
    button("Export audio", null, () => showExport(incident.channels[0], beganAt - AROUND_S, Math.min(closedAt ?? Infinity, now(), beganAt + 8 * AROUND_S) + 60)),
    actButton("Add a finding", null, form(`A finding on #${id}`, "It is printed in the report.", "Finding", "note")),
    actButton(hold ? "Release the hold" : "Put on hold", null, form(`${hold ? "Release" : "Hold"} #${id}`, hold ? "" : held, "Why", "hold", { done: !hold }), "live-only"),
    closedAt && actButton("Reopen", null, () => askToReopen(path, `incident #${id}`, again)),
    closedAt && !hold && actButton("Delete", null, () => askToDelete(path, `incident #${id}`, deleted, gone), "danger live-only"),
  ];
  $("talk-tools").replaceChildren(...tools.filter(Boolean));
  $("talk-notes").replaceChildren(...notes.map(({ text, by, at }) => h("li", text, h("small", ` ${by}, ${dateAndTime(at)}`))));
  $("talk-lines").replaceChildren(...thread.map((each) => threadLine(each, () => id, again)));
  if (!$("talk").open) $("talk").showModal();
}

// A datetime-local input holds the browser's own time of day, with no zone.
const asInput = (at) => new Date(at * 1000 - new Date(at * 1000).getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
const fromInput = (text) => new Date(text) / 1000;

export function showExport(name = channelNames()[0] ?? "", from = now() - 2 * AROUND_S, to = now() + 60) {
  const { talkgroup, since, until } = $("export-form").elements;
  [talkgroup.value, since.value, until.value] = [name, asInput(from), asInput(to)];
  $("talkgroups").replaceChildren(...channelNames().map((each) => h("option", each)));
  $("export").showModal();
  listForExport();
}

const leftOut = new Set(); // It outlasts a change of the times, so that nothing slips back in.
let listings = 0;

async function listForExport() {
  const { talkgroup, since, until } = $("export-form").elements;
  const range = [["talkgroup", talkgroup.value], ["since", fromInput(since.value)], ["until", fromInput(until.value)]];
  const mine = ++listings;
  let [found, problem] = [[], "Nothing is stored for that talk group in that time."];
  $("export-download").hidden = true;
  try {
    found = await get(`api/export?${new URLSearchParams(range)}`);
  } catch (error) {
    problem = error.message;
  }
  if (mine !== listings) return;
  const update = () => {
    const out = found.filter(({ id }) => leftOut.has(id)).map(({ id }) => ["leave_out", id]);
    $("export-download").href = `api/export.zip?${new URLSearchParams([...range, ["by", $("name").value], ...out])}`;
    setText($("export-about"), found.length ? `${found.length - out.length} of ${found.length} transmissions. Untick any that must be left out.` : problem);
  };
  const box = ({ id }) =>
    h("input", { type: "checkbox", checked: !leftOut.has(id), "aria-label": "Include", onchange: () => (leftOut.delete(id) || leftOut.add(id), update()) });
  $("export-lines").replaceChildren(...found.map((each) => line(each, timeOfDay(each.at), box(each))));
  $("export-download").hidden = !found.length;
  update();
}

export function askForRecordings(then) {
  const fields = [
    { name: "title", label: "A name for it", maxlength: 100, required: "" },
    { name: "began", label: "When it began, if the files don't say", type: "datetime-local" },
    { name: "files", label: "Recordings, or a zip of them", type: "file", multiple: "", required: "" },
  ];
  const send = async ({ began }, form) => {
    const body = new FormData(form);
    body.set("by", $("name").value);
    if (began) body.set("began_at", fromInput(began));
    await get("api/past", { method: "POST", body, signal: null });
    then();
  };
  ask("Load recordings as a past incident", "Nothing in them will sound an alarm or notify anybody.", fields, send, "Load");
}

$("export-form").onchange = listForExport;
$("export-form").onsubmit = (event) => (event.preventDefault(), listForExport());
