// The voice drill's page: one script at a time, and the scorecard.

import { $, button, dateAndTime, h, setText, show, spoken, sync, words } from "./dom.js";
import { play } from "./sound.js";

const POLL_MS = 600;
const STEPS = {
  ready: "No script is waiting, so any call on this talk group is real.",
  waiting: "Key your radio and read this:",
  hearing: "Listener is hearing you…",
  heard: "Got it. Until the next script, any call on this talk group is real.",
  expired: "Nothing was heard in two minutes. Do not read this now: it would be a real call.",
};

const REAL = "Somebody really needs help? This sounds the alarm at dispatch, sends the pages and ends the drill.";

const reader = $("reader").elements;
let channel = decodeURIComponent(location.hash.slice(1));
let refusal = "";
let shownScores = "";
let asked = 0;

async function request(path, details) {
  const options = details && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(details) };
  const response = await fetch(`/api/${path}`, { signal: AbortSignal.timeout(5000), ...options });
  const body = await response.json();
  if (!response.ok) throw new Error(body.detail);
  return body;
}

const explain = (error) => (error.name === "Error" ? error.message : "Listener does not answer. Read nothing over the radio.");

async function press(path, details) {
  refusal = await request(path, details).then(() => "", explain);
  await refresh();
}

const onDrill = (action) => () =>
  press(`voice-drills/${action}`, { channel_key: channel, speaker: reader.speaker.value, radio: reader.radio.value, mask: reader.mask.checked });
const drop = (take) => () => press(`takes/${take.id}/drop`, {}).then(() => (shownScores = ""));

/** A script is never left on show unless the desk is known to be waiting for it. */
async function refresh() {
  const mine = ++asked;
  let problem = refusal;
  try {
    const { running, held, talkgroups } = await request("voice-drills");
    if (mine !== asked) return;
    channel ||= running[0]?.channel_key ?? "";
    const drill = running.find((each) => each.channel_key === channel);
    [$("start").hidden, $("running").hidden] = [Boolean(drill), !drill];
    options($("talkgroup"), talkgroups.map((each) => [each.channel_key, each.channel]), channel);
    options($("held"), held.map((each) => [each.id, `${each.channel} · ${dateAndTime(each.id)} · ${each.takes} takes`]), drill?.id);
    if (drill) showDrill(drill);
    problem ||= drill?.problem ?? "";
    await showScores(held);
  } catch (error) {
    [$("running").hidden, problem] = [true, explain(error)];
  }
  $("problem").hidden = !problem;
  setText($("problem"), problem);
}

function options(select, choices, preferred) {
  const [chosen, count] = [select.value, select.length];
  sync(select, choices, ([value]) => `${value}`, ([value, title]) => h("option", { value }, title));
  const wanted = [count === select.length ? chosen : preferred, chosen].find((each) => choices.some(([value]) => `${value}` === `${each}`));
  if (wanted !== undefined) select.value = wanted;
}

function showDrill({ channel: name, step, take }) {
  setText($("title"), `Voice drill on ${name}`);
  setText($("step"), STEPS[step]);
  setText($("script"), take?.script.text ?? "");
  const isOpen = step === "waiting" || step === "hearing";
  [$("script").hidden, $("script").className] = [!take || step === "heard", isOpen ? "waiting" : ""];
  for (const each of reader) each.disabled = isOpen;
  sync($("last"), step === "heard" ? [take] : [], (each) => each.id, (each) => takeLine(each, false));
  show($("steps"), { id: take?.id, step }, () =>
    h(
      "div.row",
      !isOpen && button("Next script", null, onDrill("next"), "primary"),
      take && step !== "waiting" && button(step === "expired" ? "Wait for it again" : "Redo", null, onDrill("redo")),
      take && step !== "expired" && button(step === "waiting" ? "Stop waiting" : "Drop", null, drop(take)),
      (step === "heard" || step === "hearing") && button("That was a real call", null, () => confirm(REAL) && onDrill("real")(), "danger"),
      !isOpen && button("End the drill", null, onDrill("end"), "more"),
    ),
  );
}

async function showScores(held) {
  const drill = held.find((each) => `${each.id}` === $("held").value);
  $("results").hidden = !drill;
  if (!drill || JSON.stringify(drill) === shownScores) return;
  const { scorecard, takes } = await request(`voice-drills/${drill.id}`);
  const cell = ({ count, total }) => h("td", total ? `${count} of ${total}` : "–");
  const title = ({ by, name }) => (by === "speaker" || by === "radio" ? `${by === "radio" ? "Radio" : "Speaker"}: ${name}` : name);
  sync($("scores"), scorecard, title, (row) => h("tr", h("th", title(row)), [row.calls_caught, row.fields_right, row.near_misses_flagged].map(cell)));
  const badness = (take) => 100 * take.missed + 10 * take.falsely_flagged + Object.keys(take.fields_not_right).length;
  sync($("takes"), takes.toSorted((a, b) => badness(b) - badness(a)), (each) => each.id, (each) => takeLine(each, true));
  $("clips").href = `/api/voice-drills/${drill.id}/clips.zip`;
  shownScores = JSON.stringify(drill);
}

function takeLine(take, canDrop) {
  const { id, script, transcript, missed, falsely_flagged: isFalse, raised } = take;
  const verdict = missed ? `✕ Missed ${words(script.kind)}: raised ${raised}` : isFalse ? `✕ False flag: ${raised}` : `✓ Raised ${raised}`;
  const wrong = Object.entries(take.fields_not_right).map(([name, value]) => `${name}: ${value ?? "blank"}`);
  const replay = button("", null, () => play(id, `/api/takes/${id}/audio`, 0).catch((error) => (refusal = explain(error))), "play small");
  replay.ariaLabel = "Play";
  return h(
    "li",
    replay,
    h(
      "div",
      h(missed || isFalse ? "b.problem" : "b.good", verdict),
      h("small", ` ${[take.speaker, take.radio, take.mask ? "mask" : "no mask"].filter(Boolean).join(" · ")}`),
      h("p", h("small", "Script: "), script.text),
      h("p", h("small", "Heard: "), spoken(transcript)),
      wrong.length > 0 && h("p.stale", `Not right: ${wrong.join("; ")}`),
    ),
    canDrop && button("Drop", null, drop(take), "small more"),
  );
}

$("begin").onclick = () => ((channel = $("talkgroup").value), onDrill("begin")());
$("reader").onsubmit = (event) => event.preventDefault();
navigator.wakeLock?.request("screen").catch(() => {});
(async function poll() {
  await refresh();
  setTimeout(poll, POLL_MS);
})();
