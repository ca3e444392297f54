// The console: shows the server's state, keeps alarms sounding, and reads the keyboard.

import { refreshChannels, setChannelState, showLastHeard, showLevels, showTransmissions } from "./channels.js";
import { showDetail } from "./detail.js";
import { $, button, duration, h, runClocks, setText, sync, timeOfDay, words } from "./dom.js";
import { showHealth, summary } from "./health.js";
import { showHistory } from "./history.js";
import { inOrder, personRow } from "./people.js";
import { showRescue } from "./rescue.js";
import { dismissedLine, reviewCard } from "./reviews.js";
import { justMoved, reselect, select, selectedCard, selectedPerson, step, whenSelected } from "./selection.js";
import { connect, get, link, now, watchLink } from "./server.js";
import { ALARMS, isBlocked, keepSounding, nowPlaying, sound, unblock } from "./sound.js";

const RECENT = 500;
const DISMISSAL_SHOWN_S = 120;
const BLINK_MS = 3000; // A loss shorter than this shows, but does not sound.

let state = null;
let alarms = new Map(); // What is waiting for an answer: {sound, text}, by a name of its own.
let lastHeard = [];
let readOnly = false;
let stuck = false;
let lostSilenced = false;

function showState(next) {
  state = next;
  const incidents = inOrder(state.incidents);
  sync($("incidents"), incidents, (each) => `incident ${each.id}`, personRow);
  document.body.classList.toggle("rescuing", incidents.length > 0);
  sync($("reviews"), state.reviews, (each) => `review ${each.id}`, reviewCard);
  $("calm").hidden = incidents.length > 0;
  $("queue").hidden = !state.reviews.length;
  $("to-review").hidden = !state.reviews.length || !incidents.length;
  setText($("to-review"), `${state.reviews_waiting} to review`);
  $("drill").hidden = !state.drill;
  setText($("queue-count"), `· ${state.reviews_waiting}`);
  setText($("profile"), `${state.profile} procedure`);

  const before = alarms;
  alarms = alarmsOf(incidents);
  const fresh = [...alarms].filter(([name]) => !before.has(name)).map(([, alarm]) => alarm);
  reselect(fresh.length > 0 || alarms.size < before.size);
  if (fresh.length) drawAttention(fresh);
  tick(fresh);
}

function showSelected() {
  const number = selectedPerson();
  const rescue = state.rescues.find((each) => each.incidents.includes(number));
  showDetail(state.incidents.find((each) => each.id === number));
  showRescue(rescue, number);
  setChannelState(state, rescue);
  runClocks(now());
}

function alarmsOf(incidents) {
  const found = new Map();
  const add = (name, sound, text) => found.set(`${name} ${sound}`, { sound, text });
  for (const { id, kind, alerts, prompts } of incidents) {
    for (const alert of alerts.filter((each) => each.alarm)) {
      add(alert.id, kind === "mayday" ? kind : "alert", `${words(kind)} on ${alert.channel}`);
    }
    for (const each of prompts) if (each.alarm) add(`${id} ${each.id}`, "prompt", each.text);
  }
  for (const { id, kind, channel } of state.reviews.flatMap((each) => [each, ...each.gathered])) {
    add(`${id} ${kind}`, "review", `possible ${words(kind)} on ${channel}`);
  }
  for (const { source, alarm } of state.health) {
    if (alarm) add(source, "fault", `fault: ${source}`);
  }
  return found;
}

function drawAttention(fresh) {
  setText($("spoken"), fresh.map((alarm) => alarm.text).join(". "));
  for (const id of ["help", "talk"]) $(id).close();
  const sounds = fresh.map((alarm) => alarm.sound);
  if (sounds.includes("mayday") || sounds.includes("alert")) {
    showHistory(false);
    scrollTo(0, 0);
    $("detail").scrollTo(0, 0);
    [...document.querySelectorAll(".incident.waiting")].at(-1)?.scrollIntoView({ block: "nearest" });
  } else if (sounds.every((each) => each === "fault")) scrollTo(0, 0);
  else selectedCard()?.scrollIntoView({ block: "nearest" });
}

function tick(fresh = []) {
  const cut = link.lost || stuck;
  const silentFor = performance.now() - link.heardAt;
  lostSilenced &&= cut;
  showLoss(cut, silentFor);
  $("muted").hidden = !isBlocked();
  if (state) {
    showHealth(state, lastHeard);
    const dismissed = state.dismissed.filter((each) => now() - each.judged.at < DISMISSAL_SHOWN_S);
    sync($("dismissed"), dismissed.slice(-3), (each) => each.id, dismissedLine);
  }
  refreshChannels();

  const [text, style] = cut ? ["✕ No connection", "fault"] : state ? summary(state) : ["Connecting…", ""];
  setText($("status"), text);
  $("status").className = `status ${style}`;
  setText($("now"), timeOfDay(now()));
  runClocks(now());
  for (const each of document.querySelectorAll("[data-audio]")) {
    each.classList.toggle("playing", each.dataset.audio === nowPlaying());
  }

  const due = [...alarms.values()];
  if (cut && !lostSilenced && (stuck || silentFor > BLINK_MS)) due.push({ sound: "fault", text });
  const title = due.length ? `⚠ ${due[0].text.toUpperCase()}` : isBlocked() ? "Sound blocked · Listener" : "Listener";
  if (document.title !== title) document.title = title;
  // A login that cannot answer an alarm hears it once.
  keepSounding(...[readOnly ? due.filter((each) => each.text === text) : due, fresh].map((list) => list.map((alarm) => alarm.sound)));
}

function showLoss(cut, silentFor) {
  document.body.classList.toggle("cut", cut);
  $("lost").hidden = !cut;
  $("silence-loss").hidden = !cut || lostSilenced;
  $("sign-in").hidden = !link.signedOut;
  const cause = link.signedOut ? "You are signed out." : link.lost ? `Nothing for ${duration(silentFor / 1000)}.` : "Its timers have stopped.";
  setText($("lost-detail"), `${cause} This page is out of date, and new calls will not show.`);
}

/** The state comes with the stream. Transcripts from the time away are fetched. */
async function catchUp() {
  try {
    const [recent, { login, read_only }] = await Promise.all([get(`/api/transmissions?limit=${RECENT}`), get("/api/state")]);
    showTransmissions(recent);
    link.login = login;
    readOnly = document.body.classList.toggle("read-only", read_only);
    $("logout").hidden = !login;
    $("naming").hidden = Boolean(login);
    setText($("logout").firstChild, `Sign out ${login}`);
  } catch {
    link.lost = true;
  }
}

function onKey(event) {
  const key = event.key.toLowerCase();
  const { target } = event;
  if (event.ctrlKey || event.metaKey || event.altKey || document.querySelector("dialog[open]")) return;
  if (key === "escape") return target.matches("input") && $("history").hidden ? target.blur() : showHistory(false);
  if (target.matches("input:not([type=checkbox]), select")) return;
  if (key === " " && target.matches("button, summary, input")) return;
  const general = {
    j: () => step(1),
    k: () => step(-1),
    h: () => showHistory($("history").hidden),
    "/": () => showHistory(true),
    n: () => $("note").elements.text.focus(),
    "?": () => $("help").showModal(),
  }[key];
  const selector = `[data-key="${CSS.escape(key === " " ? "r" : key)}"]:not([hidden])${readOnly ? ":not(.act)" : ""}`;
  const isPerson = selectedCard()?.dataset.number;
  const onCard = isPerson && !$("history").hidden ? null : (isPerson ? $("detail") : selectedCard())?.querySelector(selector);
  const anywhere = key === "a" || key === "u" ? document.querySelector(selector) : null;
  if (!general && !onCard && !anywhere) return;
  event.preventDefault();
  if (general) general();
  else if (event.repeat) return;
  else if (!onCard) anywhere.click();
  else if (!justMoved() || onCard.dataset.key === "r") onCard.click();
}

$("lost").append(
  h("a.button", { id: "sign-in", href: "/login" }, "Sign in"),
  Object.assign(button("Silence", "A", () => (lostSilenced = true)), { id: "silence-loss" }),
);
$("try").append(...Object.keys(ALARMS).map((name) => button(name, null, () => sound(name))));
$("to-review").onclick = () => $("reviews").firstChild.focus();
$("show-help").onclick = () => $("help").showModal();
$("name").value = localStorage.getItem("name") ?? "";
$("name").oninput = () => localStorage.setItem("name", $("name").value);
for (const each of document.querySelectorAll("[data-close]")) {
  each.onclick = () => each.closest("dialog").close();
}
for (const name of ["keydown", "click", "touchend"]) document.addEventListener(name, unblock, true);
for (const name of ["click", "focusin"]) {
  document.addEventListener(name, ({ target }) => {
    const card = target.closest?.("#detail") ? document.querySelector(".incident.shown") : target.closest?.(".card");
    if (card) select(card);
    if (card?.dataset.number && name === "click") showHistory(false);
  }, true);
}
whenSelected(showSelected);
document.addEventListener("keydown", onKey);

// A tablet that goes to sleep shows no alarm.
const stayAwake = () => navigator.wakeLock?.request("screen").catch(() => {});
document.addEventListener("visibilitychange", stayAwake);
stayAwake();

connect({
  open: catchUp,
  state: showState,
  transmission: (transmission) => showTransmissions([transmission]),
  pulse: (pulse) => {
    stuck = pulse.stuck;
    lastHeard = pulse.sources;
    showLastHeard(lastHeard);
    showLevels(pulse.levels);
  },
});
new Worker("/static/ticker.js").onmessage = () => {
  watchLink();
  tick();
};
