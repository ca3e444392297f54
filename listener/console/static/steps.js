// The one thing to do next for a person, with the buttons that do it.

import { actButton, h, since, spoken, until } from "./dom.js";
import { MILESTONES, titleOf } from "./people.js";
import { act, actWithUndo, alertPath, playButton, reportLink, toast } from "./server.js";

const CLOSE_AGAIN_MS = 4000;

let closing = { path: null, at: 0 };

export const incidentPath = (incident) => `api/incidents/${incident.id}`;

export const merge = (path, name, into) => actWithUndo(path, "merge", `Merged ${name} into #${into}.`, { into });
export const split = (alert) => actWithUndo(alertPath(alert), "split", `Took a call out of #${alert.incident}, as somebody else.`);

export function verdictButtons(path, title, details) {
  return [
    actButton("Confirm", "C", () => actWithUndo(path, "confirm", `Confirmed ${title}.`), "primary"),
    actButton("Dismiss", "D", () => actWithUndo(path, "dismiss", `Dismissed ${title}.`, details)),
  ];
}

export function escalation(alarm) {
  if (!alarm?.escalations) return null;
  const told = alarm.told.length > 0 && ` · escalated to ${alarm.told.join(", ")}`;
  return h("small.escalated", "▲ No desk has answered for ", since(alarm.since), told);
}

export function closeButton(incident, style) {
  const path = incidentPath(incident);
  const close = () => {
    const again = closing.path === path && performance.now() - closing.at < CLOSE_AGAIN_MS;
    if (incident.all_clear || again) {
      actWithUndo(path, "close", `Closed incident #${incident.id}.`, {}, reportLink(incident.id));
    } else {
      closing = { path, at: performance.now() };
      toast(h("b", "No all-clear was heard."), `Press Close again to close #${incident.id}.`);
    }
  };
  return actButton("Close", "X", close, style);
}

// For each task: its colour, what to show under its text, and its buttons.
const TASKS = {
  confirm: (incident, path) => ["alarm", quote(sounding(incident)), replay(incident), verdictButtons(path, titleOf(incident))],
  tell_apart: (incident, path, earlier) => [
    "alarm",
    quote(sounding(incident)),
    replay(incident),
    actButton("Somebody else", "S", () => actWithUndo(path, "split", `Confirmed #${incident.id} as somebody else.`), "primary"),
    actButton(`Same as #${earlier}`, "M", () => merge(path, `#${incident.id}`, earlier)),
    verdictButtons(path, titleOf(incident)).map((each, place) => Object.assign(each, { className: place ? "act" : "act unseen" })),
  ],
  listen: (incident, path) => [
    "alarm",
    quote(sounding(incident)),
    replay(incident),
    actButton("I heard it", "C", () => act(`${path}/confirm`), "primary"),
    isPlea(sounding(incident)) && actButton("Somebody else", "S", () => split(sounding(incident))),
  ],
  prompt: (incident, path, prompt) => [
    "warning",
    null,
    prompt === "relay" && answered(path),
    actButton(prompt === "relay" ? "I relayed it" : "Done", "A", () => act(`${path}/answer`, { prompt }), "primary"),
  ],
  milestone: (incident, path, milestone) => [
    "good",
    quote(incident.proposed[milestone]),
    playButton(incident.proposed[milestone], "Listen"),
    actButton(`Mark ${MILESTONES[milestone]}`, null, () => act(`${path}/milestone`, { milestone }), "primary"),
    actButton("That is wrong", null, () => act(`${path}/milestone`, { milestone, done: false })),
  ],
  await_command: (incident, path) => [
    "plain",
    incident.phase === "waiting" && h("small", "You will be asked to relay it in ", until(incident.relay_due_at)),
    answered(path),
  ],
  place_all_clear: (incident, path, heard) => [
    "plain",
    null,
    actButton(`It is for #${incident.id}`, null, () => act(`${path}/mark`, { heard, role: "all_clear" })),
    actButton("It is not", null, () => act(`${path}/mark`, { heard, role: "routine" })),
  ],
  ask: () => ["plain"],
  check: (incident, path, item) => ["plain", null, actButton("Done", null, () => act(`${path}/check`, { item }))],
  close: (incident) => [
    "good",
    incident.all_clear && quote(incident.all_clear),
    incident.all_clear && playButton(incident.all_clear, "Listen"),
    closeButton(incident, "primary"),
  ],
  nothing: () => ["plain"],
};

export function nextStep(incident) {
  const { task, text, about } = incident.next_step;
  const [tone, under, ...buttons] = TASKS[task](incident, incidentPath(incident), about);
  const alarm = sounding(incident)?.alarm ?? incident.prompts.find((each) => each.alarm)?.alarm;
  const toJudge = tone === "alarm" && h("b.watching", "A dispatcher has still to listen to this.");
  const label = h("small.label", "Next ", h("span.watching", "at the desk "), `for #${incident.id}`);
  return h(
    `div.step.${tone}.${task}`,
    { "data-about": `${task} ${about}` },
    h("div", label, h(toJudge ? "b.act" : "b", text), toJudge, under, escalation(alarm)),
    h("div.row", buttons.flat()),
  );
}

export function said(heard) {
  if (heard.transcript) return ["“", spoken(heard.transcript), "”"];
  return h("i", heard.final === false ? "Words to follow…" : "No words were made out.");
}

export const isPlea = (alert) => ["call", "repeat", "update"].includes(alert.role) && !alert.labels.includes("acknowledgement");
const sounding = (incident) => incident.alerts.findLast((alert) => alert.alarm);
const quote = (heard) => h("p.said", said(heard));
const replay = (incident) => playButton(sounding(incident), "Replay", "R");
const answered = (path) => actButton("Command answered", null, () => act(`${path}/acknowledged`));
