// Saying plainly when Listener is not hearing, not saving, running late or not getting through.

import { $, actButton, ago, h, since, sync } from "./dom.js";
import { act, now } from "./server.js";

const SLOW_DELIVERY_S = 20;
const HEADINGS = {
  not_listening: {
    disk: "Records are not being kept",
    "self-test": "Not listening: the self-test failed",
    hearing: "Not listening: the speech models stopped",
  },
  degraded: {
    backlog: "Listener is falling behind",
    sources: "No source",
    hearing: "The speech models were restarted",
    clock: "The computer's clock was changed",
    department: "A change to the department's lists could not be read",
    gpu: "The graphics card failed",
  },
};

const isStarting = (health) => health.detail === "starting";
const isFault = (health) => health.state === "not_listening" || health.state === "error";
const isWell = (health) => health.state === "listening" || health.state === "waiting";

export function showHealth(state, lastHeard) {
  const troubles = state.health.filter((each) => !isWell(each) && !isStarting(each));
  const failing = state.undelivered.filter((each) => each.error || now() - each.since > SLOW_DELIVERY_S);
  troubles.sort((a, b) => isFault(b) - isFault(a));
  const idOf = (each) => (each.target ? `target ${each.target}` : `source ${each.source}`);
  sync($("banners"), [...troubles, ...failing], idOf, (each) =>
    each.target ? deliveryBanner(each) : healthBanner(each),
  );
  const sources = state.health.filter((each) => each.is_source);
  const heardOn = ({ source }) => lastHeard.find((each) => each.source === source);
  const chips = sources.map((each) => ({ ...each, at: heardOn(each)?.last_heard, ids: heardOn(each)?.ids_trusted }));
  sync($("sources"), chips, idOf, sourceChip);
}

/** The words and the style of the pill at the top. */
export function summary(state) {
  const sources = state.health.filter((each) => each.is_source);
  const faults = state.health.filter((each) => isFault(each) && each.lasting && each.source !== "disk");
  const up = sources.filter((each) => !isFault(each)).length;
  if (faults.length && faults.every(isStarting)) return ["Starting…", ""];
  if (!up || faults.some((each) => !each.is_source)) return ["✕ Not listening", "fault"];
  if (up < sources.length) return [`✕ Hearing ${up} of ${sources.length}`, "fault"];
  if (state.status === "listening" && sources.every((each) => each.state === "waiting")) return ["Waiting for audio", ""];
  return state.status === "listening" ? ["✓ Listening", "good"] : ["⚠ See the warning", "warning"];
}

function healthBanner(health) {
  const fault = isFault(health);
  const lead = !fault ? "" : health.state === "error" ? "Error: " : "Not listening: ";
  const heading = HEADINGS[health.state]?.[health.source] ?? lead + health.source;
  const seen = () => act("api/health/acknowledge", { source: health.source });
  return h(
    `div.banner.${fault ? "fault" : "warning"}`,
    h("b", `${fault ? "✕" : "⚠"} ${heading}`),
    h("span", health.detail?.replace(`${heading}. `, "")),
    h("time", since(health.since)),
    health.alarm ? actButton("Quiet", "Q", seen) : !health.lasting && actButton("Clear", null, seen),
  );
}

function deliveryBanner({ target, count, since: at, error }) {
  return h(
    "div.banner.warning",
    h("b", `⚠ Not delivered to ${target}`),
    h("span", `${count} waiting, and Listener keeps trying. ${error ?? ""}`),
    h("time", since(at)),
  );
}

function sourceChip(health) {
  const looks = { degraded: ["⚠ ", "warning"], listening: ["✓ ", "good"], waiting: ["", ""] };
  const [sign, style] = looks[health.state] ?? ["✕ ", "fault"];
  const heard = health.at ? ["heard ", ago(health.at)] : health.at === null && "nothing yet";
  const more = h("small", heard && [" · ", heard], health.ids === false && " · IDs not trusted");
  return h(`li.status.${style}`, { title: health.detail }, sign + health.source, more);
}
