// Alarms and replay. Each alarm differs in rhythm as well as pitch.

// [hertz, seconds] in turn, where 0 Hz is a rest. The most pressing alarm comes first.
export const ALARMS = {
  mayday: { wave: "square", every: 2, notes: repeat(4, [[1050, 0.16], [780, 0.16]]) },
  alert: { wave: "square", every: 3, notes: repeat(3, [[880, 0.18], [0, 0.12]]) },
  prompt: { wave: "sawtooth", every: 3, notes: [[523, 0.15], [659, 0.15], [784, 0.15], [1047, 0.35]] },
  review: { wave: "triangle", every: 4, notes: [[988, 0.25], [659, 0.5]] },
  fault: { wave: "sawtooth", every: 5, notes: repeat(2, [[233, 0.45], [0, 0.15]]) },
};
const LOUDNESS = { square: 0.25, sawtooth: 0.3, triangle: 0.7 };
const MAX_GAIN = 30;

export const context = new AudioContext();
let last = { name: null, at: -Infinity, endsAt: 0, gain: null };
let playing = null;

function repeat(times, notes) {
  return Array(times).fill(notes).flat();
}

export const isBlocked = () => context.state !== "running";

let asked = false;
context.onstatechange = () => (asked = false);

/** Turn sound on. A key that does so does nothing else, since its call may not have been heard. */
export function unblock(event) {
  if (!isBlocked()) return;
  context.resume();
  if (event.type === "keydown" && event.key.length > 1) return;
  // Only once, or a machine with no sound card would have no keys at all.
  if (event.type === "keydown" && !asked && !event.ctrlKey && !event.metaKey) {
    event.stopImmediatePropagation();
    event.preventDefault();
  }
  asked = true;
}

export const nowPlaying = () => playing?.name;
export const isAlarmSounding = () => context.currentTime < last.endsAt;

export function sound(name) {
  last.gain?.disconnect();
  const { wave, notes } = ALARMS[name];
  const oscillator = new OscillatorNode(context, { type: wave });
  const gain = new GainNode(context, { gain: 0 });
  let at = context.currentTime;
  for (const [hertz, seconds] of notes) {
    if (hertz) oscillator.frequency.setValueAtTime(hertz, at);
    gain.gain.setTargetAtTime(hertz ? LOUDNESS[wave] : 0, at, 0.005);
    at += seconds;
  }
  gain.gain.setTargetAtTime(0, at, 0.01);
  oscillator.connect(gain).connect(context.destination);
  oscillator.start();
  oscillator.stop(at + 0.1);
  last = { name, at: performance.now() / 1000, endsAt: at, gain };
}

/** Call often, with the alarms that are due. A replay holds back repeats, but never fresh news. */
export function keepSounding(due, fresh) {
  const name = Object.keys(ALARMS).find((each) => (fresh.length ? fresh : due).includes(each));
  if (!name || isBlocked()) return;
  const rested = performance.now() / 1000 - last.at >= ALARMS[last.name ?? name].every;
  if (fresh.length || (rested && !playing)) sound(name);
}

/** Play a clip at full level, or stop it if it is the one playing. */
export async function play(name, url, fromSeconds, toSeconds) {
  const before = playing;
  before?.source?.stop();
  playing = null;
  if (before?.name === name) return;
  const mine = (playing = { name });
  try {
    const response = await fetch(url, { signal: AbortSignal.timeout(10_000) });
    if (!response.ok) throw new Error((await response.json()).detail);
    const buffer = await context.decodeAudioData(await response.arrayBuffer());
    if (playing === mine) playBuffer(name, buffer, fromSeconds, toSeconds);
  } catch (error) {
    if (playing === mine) playing = null;
    throw error;
  }
}

export function playBuffer(name, buffer, fromSeconds, toSeconds = Infinity) {
  playing?.source?.stop();
  const mine = (playing = { name, source: new AudioBufferSourceNode(context, { buffer }) });
  const peak = buffer.getChannelData(0).reduce((most, each) => Math.max(most, Math.abs(each)), 0);
  last.gain?.disconnect();
  mine.source.onended = () => playing === mine && (playing = null);
  mine.source.connect(new GainNode(context, { gain: Math.min(MAX_GAIN, 0.9 / peak) })).connect(context.destination);
  const from = fromSeconds < buffer.duration ? fromSeconds : 0;
  mine.source.start(0, from, Math.min(toSeconds, buffer.duration) - from);
}
