// The console: shows the server's state, keeps alarms sounding, and reads the keyboard.

import { refreshChannels, setChannelState, showLastHeard, showLevels, showTransmissions } from "./channels.js";
import { correctSuggested } from "./correcting.js";
import { showDetail } from "./detail.js";
import { $, button, duration, h, runClocks, setText, sync, timeOfDay, words } from "./dom.js";
import { showHealth, summary } from "./health.js";
import { showHistory } from "./history.js";
import { keepListening, showListening, skipBack } from "./live.js";
import { inOrder, MILESTONES, personRow } from "./people.js";
import { noteMoves } from "./pressing.js";
import { showIncident } from "./records.js";
import { showRescue } from "./rescue.js";
import { dismissedLine, reviewCard } from "./reviews.js";
import { justMoved, reselect, select, selectedCard, selectedPerson, step, waitForHands, whenSelected } from "./selection.js";
import { connect, get, link, now, undo, watchLink } from "./server.js";
import { ALARMS, isBlocked, keepSounding, nowPlaying, sound, unblock } from "./sound.js";

const RECENT = 500;
const DISMISSAL_SHOWN_S = 120;
const BLINK_MS = 3000; // A loss shorter than this shows, but does not sound.

const isPast = document.body.classList.toggle("past", location.pathname.startsWith("/past/"));

let state = null;
let alarms = new Map(); // What is waiting for an answer: {sound, text, card}, by a name of its own.
let lastHeard = [];
let readOnly = false;
let stuck = false;
let lostSilenced = false;
let wasTyping = false;

/** Alarms come first, and nothing that goes wrong in drawing can stop them. */
function showState(next) {
  const before = alarms;
  state = next;
  alarms = alarmsOf(state);
  const fresh = [...alarms].filter(([name]) => !before.has(name)).map(([, alarm]) => alarm);
  soundAlarms(fresh);
  drawing("state", () => drawState(fresh, alarms.size < before.size));
  tick();
}

const undrawn = new Set();

function drawing(part, draw) {
  try {
    draw();
    undrawn.delete(part);
  } catch (error) {
    undrawn.add(part);
    console.error(error);
  }
  $("undrawn").hidden = !undrawn.size;
  setText($("undrawn-alarms"), undrawn.size ? [...alarms.values()].slice(0, 5).map((each) => `Waiting: ${each.text}.`).join(" ") : "");
}

function drawState(fresh, answered) {
  Object.assign(MILESTONES, state.milestone_titles);
  const incidents = inOrder(state.incidents);
  sync($("incidents"), incidents, (each) => `incident ${each.id}`, personRow);
  document.body.classList.toggle("rescuing", incidents.length > 0);
  sync($("reviews"), state.reviews, (each) => `review ${each.id}`, reviewCard);
  $("calm").hidden = incidents.length > 0;
  $("queue").hidden = !state.reviews.length;
  $("to-review").hidden = !state.reviews.length || !incidents.length;
  setText($("to-review"), `${state.reviews_waiting} to review`);
  $("drill").hidden = !state.drill;
  $("shadow").hidden = !state.shadow;
  setText($("queue-count"), `· ${state.reviews_waiting}`);
  setText($("profile"), `${state.profile} procedure`);

  const isCall = !isPast && !state.shadow && fresh.some(({ sound }) => sound === "mayday" || sound === "alert");
  if (isCall) clearTheWay();
  reselect(fresh.map((alarm) => alarm.card), answered);
  if (fresh.length && !isPast && !state.shadow) drawAttention(fresh, isCall);
}

/** So that the alarm can be answered. What was being typed stays with its person. */
function clearTheWay() {
  wasTyping = document.activeElement.matches("input:not([type=checkbox])");
  if (wasTyping) waitForHands();
  for (const each of document.querySelectorAll("dialog[open]")) each.close();
  showHistory(false);
  document.activeElement.blur();
}

function showSelected() {
  const number = selectedPerson();
  const rescue = state.rescues.find((each) => each.incidents.includes(number));
  showDetail(state.incidents.find((each) => each.id === number), state.incidents);
  showRescue(rescue, number);
  setChannelState(state, rescue);
  runClocks(now());
  noteMoves();
}

function alarmsOf({ incidents, reviews, health }) {
  const found = new Map();
  const add = (name, sound, text, card) => found.set(`${name} ${sound}`, { sound, text, card });
  for (const { id, kind, alerts, prompts } of inOrder(incidents)) {
    for (const alert of alerts.filter((each) => each.alarm)) {
      add(alert.id, kind === "mayday" ? kind : "alert", `${words(kind)} on ${alert.channel}`, `incident ${id}`);
    }
    for (const each of prompts) if (each.alarm) add(`${id} ${each.id}`, "prompt", each.text, `incident ${id}`);
  }
  for (const review of reviews) {
    for (const { id, kind, channel } of [review, ...review.gathered]) {
      add(`${id} ${kind}`, "review", `possible ${words(kind)} on ${channel}`, `review ${review.id}`);
    }
  }
  for (const { source, alarm } of health) {
    if (alarm) add(source, "fault", `fault: ${source}`);
  }
  return found;
}

function soundAlarms(fresh = []) {
  if (isPast || state?.shadow) return;
  const isCut = link.lost || stuck;
  lostSilenced &&= isCut;
  const isLong = stuck || performance.now() - link.heardAt > BLINK_MS;
  const lost = isCut && isLong && !lostSilenced ? [{ sound: "fault", text: "no connection" }] : [];
  const due = [...alarms.values(), ...lost];
  // A login that cannot answer an alarm hears it once.
  keepSounding(...[readOnly ? lost : due, fresh].map((list) => list.map((alarm) => alarm.sound)));
  const title = due.length ? `⚠ ${due[0].text.toUpperCase()}` : isBlocked() ? "Sound blocked · Listener" : "Listener";
  if (document.title !== title) document.title = title;
}

function drawAttention(fresh, isCall) {
  setText($("spoken"), fresh.map((alarm) => alarm.text).join(". "));
  $("help").close();
  if (isCall) {
    scrollTo(0, 0);
    $("detail").scrollTo(0, 0);
    [...document.querySelectorAll(".incident.waiting")].at(-1)?.scrollIntoView({ block: "nearest" });
  } else if (fresh.every(({ sound }) => sound === "fault")) scrollTo(0, 0);
  else selectedCard()?.scrollIntoView({ block: "nearest" });
  noteMoves(true);
}

function tick() {
  drawing("tick", () => {
    const cut = link.lost || stuck;
    keepListening();
    showLoss(cut, performance.now() - link.heardAt);
    $("muted").hidden = !isBlocked() || isPast || Boolean(state?.shadow);
    if (state) {
      showHealth(state, lastHeard);
      const drilling = state.voice_drills.filter((each) => each.ends_at > now()).map((each) => each.channel);
      $("voice-drills").hidden = !drilling.length;
      setText($("voice-drills"), `Voice drill on ${drilling.join(", ")}`);
      const dismissed = state.dismissed.filter((each) => now() - each.judged.at < DISMISSAL_SHOWN_S);
      sync($("dismissed"), dismissed.slice(-3), (each) => each.id, dismissedLine);
    }
    refreshChannels();
    showListening();
    const [text, style] = cut ? ["✕ No connection", "fault"] : state ? summary(state) : ["Connecting…", ""];
    setText($("status"), text);
    $("status").className = `status live-only ${style}`;
    setText($("now"), timeOfDay(now()));
    runClocks(now());
    for (const each of document.querySelectorAll("[data-audio]")) {
      each.classList.toggle("playing", each.dataset.audio === nowPlaying());
    }
    noteMoves();
  });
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
    const [recent, { login, read_only, may_delete, past }] = await Promise.all([get(`api/transmissions?limit=${RECENT}`), get("api/state")]);
    drawing("traffic", () => showTransmissions(recent));
    Object.assign(link, { login, mayDelete: may_delete });
    if (past) setText($("past"), (document.title = `Past incident: ${past.title}`));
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
  wasTyping &&= justMoved();
  if (wasTyping && key !== "r") return event.preventDefault(), waitForHands();
  const general = {
    b: skipBack,
    u: () => readOnly || event.repeat || undo(),
    t: () => readOnly || correctSuggested(),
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
  const anywhere = key === "a" || key === "q" ? document.querySelector(selector) : null;
  if (!general && !onCard && !anywhere) return;
  event.preventDefault();
  if (general) general();
  else if (event.repeat) return;
  else if (!justMoved() || key === "r" || key === " " || key === "q") (onCard ?? anywhere).click();
}

$("lost").append(
  h("a.button", { id: "sign-in", href: "/login" }, "Sign in"),
  Object.assign(button("Quiet", "Q", () => (lostSilenced = true)), { id: "silence-loss" }),
);
$("try").append(...Object.keys(ALARMS).map((name) => button(name, null, () => sound(name))));
$("to-review").onclick = () => $("reviews").firstChild.focus();
$("all-talk").onclick = () => showIncident(selectedPerson());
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
// On a phone, the person's place may have scrolled out of sight under the rows.
$("incidents").addEventListener("click", () => {
  const isHidden = $("detail").getBoundingClientRect().top < $("incidents").getBoundingClientRect().bottom;
  if (isHidden) $("detail").scrollIntoView();
});
whenSelected(showSelected);
document.addEventListener("keydown", onKey);

// On a phone the header has room for little, so these go under Help.
const narrow = matchMedia("(max-width: 40rem)");
(narrow.onchange = () => {
  const home = narrow.matches ? $("options") : document.querySelector("nav");
  home.prepend(document.querySelector(".replay"));
  home.append($("logout"));
})();

// A tablet that goes to sleep shows no alarm.
const stayAwake = () => navigator.wakeLock?.request("screen").catch(() => {});
document.addEventListener("visibilitychange", stayAwake);
stayAwake();

connect({
  open: catchUp,
  state: showState,
  transmission: (transmission) => drawing("traffic", () => showTransmissions([transmission])),
  pulse: (pulse) => {
    stuck = pulse.stuck;
    lastHeard = pulse.sources;
    drawing("pulse", () => (showLastHeard(lastHeard), showLevels(pulse.levels)));
  },
});
new Worker("/static/ticker.js").onmessage = () => {
  watchLink();
  soundAlarms();
  tick();
};
