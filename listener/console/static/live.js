// Hearing chosen talk groups as they come. Live ones play together, and finished calls in turn.

import { $, button, h, show } from "./dom.js";
import { context, isAlarmSounding, isBlocked, nowPlaying, playBuffer } from "./sound.js";

const RATE = 16_000;
const BUFFER_S = 0.2; // Against the network's jitter.
const AHEAD_S = 0.7; // No more than this is scheduled, so that Hold, Mute and a replay act at once.
const MOST_BEHIND_S = { live: 5, finished: 120 };
const QUIET = 0.004;
const BACK_S = 10;
const KEPT_S = 120;
const UNDER_ALARM = 0.15;
const RETRY_MS = 2000;

// For this tab alone, since a browser allows only six connections to one server.
const chosen = new Map(JSON.parse(sessionStorage.getItem("listening") ?? "[]")); // Names, by key.
const lanes = new Map();
const volume = new GainNode(context);
const leveller = new DynamicsCompressorNode(context, { threshold: -35, ratio: 8 });
leveller.connect(volume).connect(context.destination);
let recent = []; // Pieces with sound in them, for Back.
let [source, held, isMuted, backS, triedAt] = [null, null, false, 0, 0];

export const isChosen = (key) => chosen.has(key);
export const isHeld = (key) => held === key;

export function toggleListening(key, name) {
  if (!chosen.delete(key)) chosen.set(key, name);
  if (!chosen.has(held)) held = null;
  sessionStorage.setItem("listening", JSON.stringify([...chosen]));
  connect();
}

export const toggleHold = (key) => (held = held === key ? null : key);

function connect() {
  source?.close();
  triedAt = performance.now();
  source = chosen.size ? new EventSource(`api/listen?${new URLSearchParams([...chosen.keys()].map((key) => ["channel_key", key]))}`) : null;
  source?.addEventListener("audio", ({ data }) => take(JSON.parse(data)));
}

const isWanted = (key) => chosen.has(key) && (held ?? key) === key;
const lengthOf = (pieces) => pieces.reduce((sum, each) => sum + each.samples.length, 0) / RATE;

function take({ channel_key: key, live, samples: encoded }) {
  const bytes = Uint8Array.from(atob(encoded), (each) => each.charCodeAt(0));
  const samples = Float32Array.from(new Int16Array(bytes.buffer), (each) => each / 32_768);
  const piece = { key, samples, isQuiet: samples.every((each) => Math.abs(each) < QUIET) };
  if (!isWanted(key)) return;
  const name = live ? key : "";
  if (!lanes.has(name)) lanes.set(name, { live, waiting: [], endsAt: 0 });
  const { waiting } = lanes.get(name);
  waiting.push(piece);
  while (lengthOf(waiting) > MOST_BEHIND_S[live ? "live" : "finished"]) waiting.shift();
  schedule();
}

function schedule() {
  const now = context.currentTime;
  volume.gain.setTargetAtTime(isMuted || nowPlaying() ? 0 : isAlarmSounding() ? UNDER_ALARM : 1, now, 0.02);
  for (const lane of lanes.values()) {
    if (isBlocked()) lane.waiting = [];
    if (nowPlaying() && !lane.live) continue; // A finished call can wait for the replay to end.
    while (lane.waiting.length && lane.endsAt < now + AHEAD_S) {
      const piece = lane.waiting.shift();
      // A live lane that has fallen behind catches up in the pauses.
      if (!isWanted(piece.key) || (piece.isQuiet && lane.live && lane.endsAt > now + 2 * BUFFER_S)) continue;
      const node = new AudioBufferSourceNode(context, { buffer: bufferOf([piece]) });
      node.connect(leveller);
      lane.endsAt = lane.endsAt > now ? lane.endsAt : now + BUFFER_S;
      node.start(lane.endsAt);
      lane.endsAt += node.buffer.duration;
      if (!piece.isQuiet) recent.push({ ...piece, endsAt: lane.endsAt });
    }
  }
  while (lengthOf(recent) > KEPT_S) recent.shift();
}

function bufferOf(pieces) {
  const buffer = new AudioBuffer({ length: Math.round(lengthOf(pieces) * RATE), sampleRate: RATE });
  pieces.reduce((at, { samples }) => (buffer.copyToChannel(samples, 0, at), at + samples.length), 0);
  return buffer;
}

/** The last seconds of sound on the talk group heard last. Each further press goes further back. */
export function skipBack() {
  const key = held ?? recent.at(-1)?.key;
  const pieces = recent.filter((each) => each.key === key);
  if (!pieces.length) return;
  backS = nowPlaying() === "back" ? backS + BACK_S : BACK_S;
  playBuffer("back", bufferOf(pieces), Math.max(0, lengthOf(pieces) - backS));
}

export const toggleMute = () => (isMuted = !isMuted);

/** Call often. */
export function keepListening() {
  if (chosen.size && (source?.readyState ?? 2) === 2 && performance.now() - triedAt > RETRY_MS) connect();
  schedule();
}

export function showListening() {
  const talking = recent.findLast((each) => each.endsAt > context.currentTime - 1)?.key;
  const isLost = source?.readyState !== EventSource.OPEN && performance.now() - triedAt > RETRY_MS;
  $("listening").hidden = !chosen.size;
  show($("listening-to"), { chosen: [...chosen], held, isMuted, talking, isLost }, () => {
    const names = [...chosen].filter(([key]) => isWanted(key)).map(([key, name], place) => [place > 0 && ", ", h(key === talking ? "b.good" : "span", name)]);
    return h("span", isLost ? "✕ No audio from " : isMuted ? "Muted: " : held ? "Holding " : "Listening to ", names);
  });
  $("mute").ariaPressed = isMuted;
}

$("listening").append(Object.assign(button("Mute", null, toggleMute, "small"), { id: "mute" }), button(`Back ${BACK_S} s`, "B", skipBack, "small"));
if (location.pathname.startsWith("/past/")) chosen.clear(); // A past incident has no live audio.
connect();
