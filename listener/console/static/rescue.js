// The talk of the selected person's rescue, and its roll call.

import { correct } from "./correcting.js";
import { choose } from "./dialogs.js";
import { $, actButton, button, h, setText, spoken, sync, timeOfDay, words } from "./dom.js";
import { MILESTONES } from "./people.js";
import { act, playButton } from "./server.js";

const ROLES = {
  call: "calls",
  repeat: "calls again",
  update: "update",
  answer: "answered",
  report: "report",
  all_clear: "all-clear",
};
const MARKS = { answer: "Command's answer", all_clear: "The all-clear", update: "The caller speaking", routine: "Not about them" };
const PARS = { ok: ["✓", "good"], short: ["✕", "fault"], asked: ["?", "warning"] };

let selected = null;

export function showRescue(rescue, number) {
  selected = number;
  $("rescue").hidden = !rescue;
  if (!rescue) return;
  setText($("rescue-channels"), rescue.channels.join(" + "));
  sync($("thread"), rescue.thread.toReversed(), (each) => each.id, (each) => threadLine(each, () => selected));
  sync($("par"), rescue.par, (each) => each.unit, parChip);
  setText($("par-unanswered"), rescue.par_unanswered.length ? `No PAR yet from ${rescue.par_unanswered.join(", ")}` : "");
}

export function threadLine(line, numberOf, then = () => {}) {
  const tags = Object.entries(line.roles).filter(([, role]) => ROLES[role]);
  const isPlea = tags.some(([, role]) => role === "call" || role === "repeat");
  const mark = actButton("⋯", null, () => askWhatItIs(line, numberOf(), then), "small more");
  mark.setAttribute("aria-label", "Say what this is");
  return h(
    `li.${isPlea ? "flagged" : tags.length ? "telling" : ""}`,
    playButton(line),
    h(
      "div",
      h("small", timeOfDay(line.at), line.by && ` · ${line.by}`, tags.map(([number, role]) => h(`span.tag.${role}`, `#${number} ${ROLES[role]}`))),
      h("p", line.transcript ? spoken(line.transcript) : h("i", line.labels.map(words).join(", ") || "no words")),
    ),
    !isPlea && mark,
  );
}

function askWhatItIs(line, number, then) {
  const mark = (action, details) => async () => (await act(`api/incidents/${number}/${action}`, { heard: line.id, ...details })) && then();
  const roles = Object.entries(MARKS).map(([role, title]) => button(title, null, mark("mark", { role })));
  const steps = Object.entries(MILESTONES).map(([milestone, title]) => button(title, null, mark("milestone", { milestone })));
  choose(`For #${number}, this is…`, `“${line.transcript.replaceAll("...", "[unclear]")}”`, [...roles, ...steps, button("Misheard: correct its words", null, () => correct([line]))]);
}

function askPar(unit) {
  const set = (par) => async () => (await act(`api/incidents/${selected}/par`, { unit, par })) && $("par-form").reset();
  const titles = { ok: "All accounted for", short: "Somebody is missing", asked: "Asked, no answer yet" };
  choose(`PAR of ${unit}`, "", Object.entries(titles).map(([par, title]) => button(title, null, set(par))));
}

function parChip({ unit, par, at, by }) {
  const [sign, style] = PARS[par] ?? ["", ""];
  const chip = button(`${sign} ${unit}`.trim(), null, () => askPar(unit), `status ${style}`);
  chip.title = par ? `PAR ${par} at ${timeOfDay(at)}, ${by ? `entered by ${by}` : "as heard"}` : "No PAR heard";
  return h("li", chip);
}

$("par-form").onsubmit = (event) => {
  event.preventDefault();
  const input = event.target.elements.unit;
  if (input.value.trim()) askPar(input.value.trim());
};
