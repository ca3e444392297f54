// Each talk group: its live transcript, level, recent warnings and drill.

import { cadLine, editCad } from "./cad.js";
import { correctButton } from "./correcting.js";
import { choose } from "./dialogs.js";
import { $, actButton, ago, button, h, setText, show, spoken, sync, timeOfDay, until, words } from "./dom.js";
import { isChosen, isHeld, toggleHold, toggleListening } from "./live.js";
import { act, now, playButton } from "./server.js";

const LINES = 40;
const FLOOR_DBFS = -60;
const WARNING_S = 600;
const DRILL_MINUTES = [15, 30, 60, 120];

const channels = new Map();
let drills = [];
let cad = {};
let inRescue = [];

function channel({ channel_key: key, channel: name, system }) {
  if (!channels.has(key)) {
    const meter = h("meter", { min: FLOOR_DBFS, max: 0, value: FLOOR_DBFS, "aria-label": "Level" });
    const [title, level, tools, details, warnings, list] = [h("h3"), h("span.level"), h("div.live-only"), h("div"), h("ul.warnings"), h("ol.lines")];
    meter.hidden = true; // Uploads and folders arrive whole, and have no level.
    const element = h("section.channel", h("header", title, level, meter, tools), details, warnings, list);
    channels.set(key, { key, name, system, title, meter, level, tools, details, warnings, list, element, lines: [] });
    const all = [...channels.values()].sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
    $("channels").insertBefore(element, $("channels").children[all.indexOf(channels.get(key))] ?? null);
    for (const each of all) {
      const isTwin = each.system && all.some((other) => other !== each && other.name === each.name);
      setText(each.title, isTwin ? `${each.name} (${each.system})` : each.name);
    }
  }
  return channels.get(key);
}

export const channelNames = () => [...channels.values()].map((each) => each.name);

export function showLevels(levels) {
  for (const each of levels) Object.assign(channel(each).meter, { hidden: false, value: each.dbfs, dbfs: each.dbfs });
}

export function showLastHeard(sources) {
  for (const each of sources.flatMap((source) => source.talkgroups)) {
    channel(each).heardAt = Math.max(each.last_heard, channel(each).heardAt ?? 0);
  }
}

export function showTransmissions(transmissions) {
  for (const each of transmissions) {
    const { lines } = channel(each);
    const place = lines.findIndex((line) => line.id === each.id);
    lines[place < 0 ? lines.length : place] = each;
  }
  for (const { lines, list } of new Set(transmissions.map(channel))) {
    lines.sort((a, b) => b.at - a.at).splice(LINES);
    sync(list, lines, (line) => line.id, (each) => line(each, timeOfDay(each.at)));
  }
}

export function setChannelState(state, rescue) {
  ({ drills, cad } = state);
  for (const each of drills) channel(each); // It may be quiet, and its drill must still be in reach.
  inRescue = rescue?.channels ?? [];
}

/** Call often: ages, warnings and drills run out with time. */
export function refreshChannels() {
  const running = drills.filter((each) => each.ends_at > now());
  sync($("drills"), running, (each) => each.channel_key, drillBadge);
  for (const each of channels.values()) {
    const [latest, { dbfs }] = [each.lines[0], each.meter];
    const live = dbfs > -3 ? "too loud" : dbfs > FLOOR_DBFS ? `${Math.round(dbfs)} dB` : null;
    show(each.level, live ?? latest?.at ?? each.heardAt ?? "quiet", (what) => (typeof what === "number" ? ago(what) : h("span", what)));
    const isDrilling = running.some((drill) => drill.channel_key === each.key);
    show(each.tools, { isDrilling, chosen: isChosen(each.key), held: isHeld(each.key) }, (now) => tools(each, now));
    show(each.details, cad[each.key] ?? null, (details) => (details ? cadLine(details) : h("div")));
    each.element.classList.toggle("drilling", isDrilling);
    each.element.classList.toggle("in-rescue", inRescue.includes(each.name));
    const recent = each.lines.filter((line) => now() - line.at < WARNING_S).toReversed();
    const topics = new Map(recent.flatMap((line) => (line.warnings ?? []).map((topic) => [topic, line.at])));
    sync(each.warnings, [...topics], ([topic]) => topic, ([topic, at]) => h("li", words(topic), " ", h("small", ago(at))));
  }
}

function tools(channel, { isDrilling, chosen, held }) {
  const { key, name } = channel;
  const toggle = (label, isOn, flip) => Object.assign(button(label, null, () => (flip(key, name), refreshChannels()), "small switch"), { ariaPressed: isOn });
  return h(
    "div.row",
    chosen && toggle("Hold", held, toggleHold),
    toggle("Listen", chosen, toggleListening),
    actButton("Address", null, () => editCad(key, name, cad[key]), "small more"),
    drillButton(channel, isDrilling),
  );
}

const setDrill = (key, minutes) => act("api/drills", { channel_key: key, minutes });

function drillButton({ key, name }, isDrilling) {
  if (isDrilling) return actButton("End drill", null, () => setDrill(key, 0), "small");
  const choices = DRILL_MINUTES.map((minutes) => button(`${minutes} minutes`, null, () => setDrill(key, minutes)));
  choices.push(h("a.button", { href: `/drill#${encodeURIComponent(key)}`, target: "_blank" }, "Voice drill, with scripts"));
  const about = "Its calls will still sound here, marked as a drill, but nobody will be notified. Other talk groups stay live.";
  return actButton("Drill", null, () => choose(`Drill on ${name}`, about, choices), "small more");
}

function drillBadge(drill) {
  return h("li.badge.drill", { title: `Begun by ${drill.by}` }, `Drill on ${drill.channel} · `, until(drill.ends_at));
}

export function line(heard, when, ...extras) {
  const tags = [...heard.labels, heard.quick && "rough text"].filter((each) => each && each !== "warning");
  const id = heard.ids_trusted !== false && (heard.radio_user ?? heard.radio_alias ?? heard.radio_id);
  return h(
    "li",
    playButton(heard),
    h(
      "div",
      h("small", when, id && ` · ${id}`, [...tags, ...(heard.warnings ?? [])].map((tag) => h("span.tag", words(tag)))),
      h("p", heard.transcript ? spoken(heard.transcript) : h("i", heard.transcript === null ? "no text" : "no words")),
      heard.corrected && h("p.corrected", h("span.tag", `Corrected: ${words(heard.corrected.kind ?? "no call")}`), " ", spoken(heard.corrected.text), h("small", ` ${Object.values(heard.corrected.fields).join(" · ")}`)),
    ),
    correctButton(heard),
    ...extras,
  );
}
