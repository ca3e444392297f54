// The selected person in full.

import { cadLine, editCad } from "./cad.js";
import { choose } from "./dialogs.js";
import { $, actButton, button, dateAndTime, duration, h, setText, show, timeOfDay, words } from "./dom.js";
import { edit, fieldTiles } from "./fields.js";
import { isWaiting, KINDS, MILESTONES, titleOf } from "./people.js";
import { act, actWithUndo, myName, playButton, reportLink, toast } from "./server.js";
import { closeButton, incidentPath, isPlea, merge, nextStep, said, split } from "./steps.js";

const LATE_S = 60;

let current = null;
let open = [];
const drafts = new Map(); // A half-typed note stays with its person.

export function showDetail(incident, incidents) {
  open = incidents;
  const note = $("note").elements.text;
  if (current?.id !== incident?.id) {
    drafts.set(current?.id, note.value);
    note.value = drafts.get(incident?.id) ?? "";
  }
  current = incident;
  $("detail").hidden = !incident;
  if (!incident) return drafts.clear();
  $("detail").dataset.kind = incident.kind;
  note.placeholder = `Add a ${document.body.matches(".past") ? "finding" : "note"} to #${incident.id}`;
  // The sentence comes with the server's time of day, and this desk may be in another time zone.
  const air = incident.claims.air.shown;
  setText($("relay-text"), air ? incident.relay.replace(` at ${incident.air_time}.`, ` at ${timeOfDay(air.at).slice(0, 5)}.`) : incident.relay);
  const parts = { step: nextStep, fields: fieldTiles, cad, milestones, notes, checklist, evidence };
  for (const [id, draw] of Object.entries(parts)) show($(id), incident, draw);
  show($("tools"), { ...incident, hasOthers: othersThan(incident).length > 0 }, tools);
}

const cad = (incident) => (incident.cad ? cadLine(incident.cad) : h("div"));
const othersThan = ({ id, drill }) => open.filter((each) => each.id !== id && each.drill === drill);

/** `subject` is an incident or a review. */
export function askWhose(subject, path, name) {
  const choices = othersThan(subject).map((each) => {
    const who = [each.lunar.name, each.lunar.unit].filter(Boolean).map((field) => field.value);
    return button([titleOf(each), ...who].join(", "), null, () => merge(path, name, each.id));
  });
  choose("Who is this the same person as?", choices.length ? "It will become part of that incident." : "No other incident is open.", choices);
}

function tools(incident) {
  const path = incidentPath(incident);
  const isMine = incident.owner === myName();
  const waiting = isWaiting(incident);
  const pleas = incident.alerts.filter((each) => each.role === "call" || each.role === "repeat");
  return h(
    "div.row",
    !waiting && playButton(pleas[0] ?? incident.alerts[0], "Replay", "R"),
    actButton("Edit", "E", () => edit(incident)),
    kindMenu(path, incident.kind),
    !waiting && incident.hasOthers && actButton("Merge", null, () => askWhose(incident, path, `#${incident.id}`)),
    actButton("Address", null, () => editCad(incident.alerts[0].channel_key, incident.channels[0], incident.cad)),
    !waiting && actButton(isMine ? "Hand over" : "I have this", null, () => act(`${path}/take`, { done: !isMine }), "live-only"),
    !waiting && reportLink(incident.id),
    !waiting && incident.next_step.task !== "close" && closeButton(incident),
    incident.drill && actButton("This is real", null, () => act(`${path}/real`), "danger"),
  );
}

/** Its buttons answer to the keys 1 to 5 even while it is shut. */
export function kindMenu(path, current) {
  const choices = KINDS.map((kind, place) =>
    actButton(words(kind), String(place + 1), () => actWithUndo(path, "kind", `Confirmed it as ${words(kind)}.`, { kind }), kind === current ? "current" : ""),
  );
  const summary = h("summary.button", { "data-name": "kind" }, "Type of call");
  const menu = h("details.menu.act", summary, h("div", { onclick: () => (menu.open = false) }, choices));
  return menu;
}

function milestones(incident) {
  if (incident.kind !== "mayday" && incident.kind !== "distress") return h("div");
  const buttons = Object.entries(MILESTONES).map(([milestone, title]) => {
    const stamp = incident.milestones[milestone];
    const reach = () => act(`${incidentPath(incident)}/milestone`, { milestone, done: !stamp });
    const element = button(title, null, reach, stamp ? "toggle" : "toggle act");
    element.setAttribute("aria-pressed", Boolean(stamp));
    if (stamp) element.append(h("small", duration(Math.round(stamp.at - incident.began_at))));
    return element;
  });
  return h("div.row", buttons);
}

function notes(incident) {
  const lines = incident.notes.map(({ text, by, at }) => h("li", text, h("small", ` ${by}, ${timeOfDay(at)}`)));
  return h("ol.notes", lines.reverse());
}

function checklist(incident) {
  const items = incident.checklist.map(({ text, done_by: by }, item) => {
    const onchange = async ({ target }) => {
      const done = target.checked;
      if (!(await act(`${incidentPath(incident)}/check`, { item, done }))) target.checked = !done;
    };
    const box = h("input", { type: "checkbox", checked: Boolean(by), "data-name": text, onchange });
    return h(`label.${by ? "done" : ""}`, { title: by && `Done by ${by}` }, box, text);
  });
  return h("div.checklist", incident.radio_rule && h("p.rule", incident.radio_rule), items);
}

function evidence(incident) {
  const after = (at) => duration(at - incident.began_at);
  const facts = [
    `Called at ${timeOfDay(incident.began_at)}`,
    incident.acknowledged_at && !incident.from_command && `Command acknowledged at ${after(incident.acknowledged_at)}`,
    incident.radio_silence_at && `radio silence at ${after(incident.radio_silence_at)}`,
    incident.par_at && `PAR at ${after(incident.par_at)}`,
  ];
  const calls = incident.alerts.map((alert, place) =>
    h(
      "li",
      playButton(alert),
      h("div", h("p.said", said(alert)), why(alert)),
      place > 0 && isPlea(alert) && actButton("Somebody else", null, () => split(alert), "small"),
    ),
  );
  return h(
    "div",
    incident.heard_on.length > 1 && h("p.why", `One call, heard on: ${incident.heard_on.join(" · ")}`),
    staleStamp(incident.alerts[0]),
    h("details.evidence", h("summary", { "data-name": "evidence" }, "Calls and evidence"), h("p.why", facts.filter(Boolean).join(" · ")), h("ol.calls", calls)),
  );
}

export function why(alert) {
  const id = alert.radio_id && `radio ${alert.radio_id} ${alert.radio_user ?? alert.radio_alias ?? ""}`.trim();
  const radio = id && (alert.ids_trusted === false ? `${id} (this source's IDs prove nothing)` : id);
  const also = alert.also_heard.map((each) => `also on ${each.talkgroup_name ?? each.talkgroup ?? ""} ${each.source}`);
  return h("p.why", [timeOfDay(alert.at), alert.channel, radio, ...also, ...alert.reasons].filter(Boolean).join(" · "));
}

export function staleStamp(alert) {
  const isLate = alert.received_at - alert.at - (alert.end_s - alert.start_s) > 2 * LATE_S;
  const off = alert.time && (isLate || Math.abs(alert.time - alert.at) > LATE_S);
  return off && h("p.stale", `⚠ Stamped ${dateAndTime(alert.time)}: it is old, or that clock is wrong.`);
}

$("note").onsubmit = async (event) => {
  event.preventDefault();
  const input = $("note").elements.text;
  const [typed, { id }] = [input.value, current];
  if (!typed.trim() || !(await act(`${incidentPath(current)}/note`, { text: typed }))) return;
  if (current?.id === id) input.value = input.value.replace(typed, "");
  else drafts.delete(id);
};

// The clipboard's own interface is missing on plain HTTP, which many dispatch networks use.
$("copy").onclick = async () => {
  getSelection().selectAllChildren($("relay-text"));
  const copied = await (navigator.clipboard?.writeText($("relay-text").textContent).then(() => true, () => false) ?? false);
  toast(copied || document.execCommand("copy") ? "Copied." : "It is selected. Press Ctrl+C to copy.");
};
