// A person's fields. Each says how old it is and who said it, and plays its own words.

import { ask } from "./dialogs.js";
import { actButton, ago, h, timeOfDay, words } from "./dom.js";
import { titleOf } from "./people.js";
import { act, playButton, post } from "./server.js";
import { incidentPath } from "./steps.js";

const FIELDS = ["location", "air", "name", "unit", "nature", "resources", "assignment", "count"];
const BESIDE = ["address", "last_seen", "way_in", "direction", "way_out", "conditions", "fire"];
const TITLES = { resources: "needs", nature: "trouble", count: "how many" };
const PRESSING = ["location", "air"];

function source(claim) {
  if (claim.read_back) return "read back by Command";
  if (claim.via === "radio") return "by the radio's ID";
  const sources = {
    caller: "the caller",
    reply: "a reply, with no radio ID",
    desk: `entered by ${claim.by}`,
    report: `report from ${claim.by || "a witness"}`,
    unknown: claim.by ? `a voice from ${claim.by}` : "an unknown voice",
    other: `another radio${claim.by && ` (${claim.by})`}`,
  };
  return sources[claim.basis] ?? (claim.by || "Command");
}

export function fieldTiles(incident) {
  const worth = (name) => {
    const { shown, offered } = incident.claims[name];
    return shown || offered.some(isLikely) || (incident.required.includes(name) && !incident.from_command);
  };
  const clues = BESIDE.map((name) => [name, incident.claims[name].shown]).filter(([, claim]) => claim);
  return h("div", h("div.fields", FIELDS.filter(worth).map((name) => tile(incident, name))), clues.length > 0 && h("ul.clues", clues.map(clue)));
}

function clue([name, claim]) {
  return h("li", claim.audio && playButton(claim.audio), h("small.label", words(name)), h("b", claim.text + (claim.sure ? "" : "?")), h("small", ago(claim.at)));
}

const isLikely = (claim) => claim.basis !== "other" && claim.basis !== "command";

function tile(incident, name) {
  const { shown, since, earlier, offered } = incident.claims[name];
  const isUnconfirmed = shown && !shown.sure && (shown.basis === "reply" || shown.basis === "command");
  const use = (claim, label = "Use") =>
    actButton(label, null, () => act(`${incidentPath(incident)}/fields`, { fields: { [name]: claim.value } }), "small");
  const line = (claim, lead) =>
    h("li", claim.audio && playButton(claim.audio), h("span", lead, h("b", claim.text), h("small", " ", ago(claim.at), ` · ${source(claim)}`)), use(claim));
  // The newest value that may well be theirs stays in view. The rest fold away.
  const offer = offered.findLast((each) => !shown || (isLikely(each) && each.at >= shown.at));
  const rest = [...earlier.map((each) => [each, "Earlier: "]), ...offered.filter((each) => each !== offer).map((each) => [each, "Also heard: "])];
  rest.sort(([a], [b]) => b.at - a.at);
  const was = earlier.at(-1);
  const others = rest.length - Boolean(was);
  const summary = [was && `Earlier: ${was.text}`, others > 0 && `${others} other value${others > 1 ? "s" : ""} heard`];
  return h(
    `div.field.${name}.${shown ? "" : "missing"}.${PRESSING.includes(name) ? "pressing" : ""}`,
    h("small.label", TITLES[name] ?? name, shown && !shown.sure && h("i", isUnconfirmed ? " · unconfirmed" : " · unsure")),
    shown ? value(name, shown) : h("p.ask", incident.questions[name] ? `Ask: ${incident.questions[name]}` : "Not known"),
    shown && h("small", ago(shown.at), ` · ${source(shown)}`),
    shown && !shown.sure && use(shown, shown.text === shown.value ? "Accept" : `Accept ${shown.value}`),
    offer && h("ul.offer", line(offer, offer.at === since?.at ? "Has since said " : "Perhaps ")),
    rest.length > 0 &&
      h("details", h("summary", { "data-name": `${name} history` }, summary.filter(Boolean).join(" · ")), h("ul", rest.map((each) => line(...each)))),
  );
}

function value(name, claim) {
  const text = h("b", claim.text);
  if (!claim.audio) return h("p.value", text);
  const element = playButton(claim.audio);
  element.className = "value play";
  element.title = `Heard at ${timeOfDay(claim.at)}: ${claim.heard}`;
  element.setAttribute("aria-label", `${claim.text}. Play these words.`);
  element.dataset.name = `${name} value`;
  element.append(text);
  return element;
}

/** Typing a value again as it stands confirms it. */
export function edit(incident) {
  const fields = FIELDS.map((name) => ({ name, label: TITLES[name] ?? name, value: incident.lunar[name]?.value, placeholder: incident.questions[name] }));
  const save = (typed) => Object.keys(typed).length && post(`${incidentPath(incident)}/fields`, { fields: typed });
  ask(`Details of ${titleOf(incident)}`, "", fields, save);
}
