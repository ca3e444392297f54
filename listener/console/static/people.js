// One compact row for each person in trouble. It carries their state and their one clock.

import { ago, h, since, timeOfDay, words } from "./dom.js";

export const MILESTONES = {}; // Their titles, in the department's own words.
export const KINDS = ["mayday", "evacuate", "emergency_traffic", "urgent", "distress"];

// What each phase is called, and its colour.
const PHASES = {
  unconfirmed: ["Not confirmed", "alarm"],
  heard_again: ["Listen again", "alarm"],
  unanswered: ["No answer heard", "warning"],
  waiting: ["Waiting for Command", "plain"],
  relayed: ["Relayed", "plain"],
  acknowledged: ["Command has it", "plain"],
  confirmed: ["Confirmed", "plain"],
  rit_deployed: [null, "plain"],
  found: ["Found", "good"],
  out: ["Out", "good"],
  all_clear: ["All-clear heard", "good"],
};

export const isWaiting = (incident) => incident.alerts.some((alert) => alert.alarm);
export const titleOf = (incident) => `${words(incident.kind)} #${incident.id}`;

/** Maydays come first. Otherwise a row keeps its place, so that the eye can find it again. */
export function inOrder(incidents) {
  const rank = ({ kind, drill }) => KINDS.indexOf(kind === "distress" ? "mayday" : kind) + 10 * drill;
  return [...incidents].sort((a, b) => rank(a) - rank(b) || a.id - b.id);
}

export function personRow(incident) {
  const { claims, phase } = incident;
  const [state, tone] = PHASES[phase];
  const isPrompted = incident.next_step.task === "prompt";
  const place = claims.location.shown;
  const air = claims.air.shown;
  const brief = (claim) => claim.text + (claim.sure ? "" : "?");
  const who = [claims.name.shown, claims.unit.shown].filter(Boolean).map(brief).join(", ");
  return h(
    `article.card.incident.${incident.kind}.${isWaiting(incident) ? "waiting" : ""}.${isPrompted ? "prompted" : ""}.${tone === "good" ? "easing" : ""}`,
    { tabindex: 0, "aria-label": titleOf(incident), "data-number": incident.id },
    h("div.kind", h("h2", words(incident.kind)), h("small", `#${incident.id} · `, incident.drill && h("b", "DRILL · "), incident.channels.join(" + "))),
    h(
      "div.who",
      h("b", place ? brief(place) : h("i", "Location not known")),
      claims.location.since && h("span.moved", `Has since said: ${claims.location.since.text}`),
      h("span", who, air && [who && " · ", h("span.reading", `${brief(air)}, `, ago(air.at))]),
    ),
    h(
      "div.standing",
      h(`span.state.${isPrompted ? "warning" : tone}`, MILESTONES[phase] ?? state),
      incident.owner && h("small", `${incident.owner === "Desk" ? "A desk" : incident.owner} has this`),
    ),
    h("span.clock", document.body.matches(".past") ? timeOfDay(incident.began_at) : since(incident.began_at)),
  );
}
