// Talking to Listener: the event stream, and people's actions.

import { $, actButton, button, h } from "./dom.js";
import { noteMoves } from "./pressing.js";
import { play } from "./sound.js";

const SILENT_MS = 5000; // The server sends several pulses a second.
const RETRY_MS = 1000;
const TOAST_MS = 15_000;
const UNDO_MS = 300_000;
const SLOW = 0.7;

export const link = { lost: false, signedOut: false, heardAt: performance.now(), login: null, mayDelete: false };
const onTheirWay = new Set();
let source, handlers, triedAt, toastTimer, lastAct;
let clockOffset = 0;

/** The server's time, so that every desk shows the same clocks. */
export const now = () => Date.now() / 1000 + clockOffset;

export const myName = () => link.login ?? ($("name").value.trim().replace(/\s+/g, " ") || "Desk");

export function connect(eventHandlers) {
  handlers = eventHandlers;
  triedAt = performance.now();
  source?.close();
  source = new EventSource("api/events");
  source.onopen = handlers.open;
  source.onerror = () => {
    source.close();
    link.lost = true;
    get("api/state").catch(() => {}); // Tells a lost login from a lost server.
  };
  for (const name of ["state", "transmission", "pulse"]) {
    source.addEventListener(name, (event) => {
      const data = JSON.parse(event.data);
      if (name === "pulse") clockOffset = data.now - Date.now() / 1000;
      Object.assign(link, { lost: false, signedOut: false, heardAt: performance.now() });
      handlers[name](data);
    });
  }
}

/** Call often. A pulled cable gives no error, only silence. */
export function watchLink() {
  const silent = performance.now() - link.heardAt > SILENT_MS;
  link.lost ||= silent;
  const wait = source.readyState === EventSource.CLOSED ? RETRY_MS : SILENT_MS;
  if (link.lost && performance.now() - triedAt > wait) connect(handlers);
}

export async function get(path, options = {}) {
  let response, body;
  try {
    response = await fetch(path, { signal: AbortSignal.timeout(15_000), ...options });
    body = await response.json();
  } catch {
    throw new Error("Listener did not answer.");
  }
  link.signedOut = response.status === 401;
  if (!response.ok) throw new Error(body.detail);
  return body;
}

/** Throws if it was not done. The new state comes by the event stream, as it does for every desk. */
export async function post(path, details = {}) {
  const body = JSON.stringify({ ...details, by: myName() });
  lastAct = null;
  $("toast").replaceChildren();
  const { undo } = await get(path, { method: "POST", headers: { "Content-Type": "application/json" }, body });
  lastAct = { ...undo, at: performance.now() };
}

/** True if it was done. A second press while the first is on its way does nothing. */
export async function act(path, details = {}) {
  const name = JSON.stringify([path, details]);
  if (onTheirWay.has(name)) return false;
  onTheirWay.add(name);
  try {
    await post(path, details);
    return true;
  } catch (error) {
    complain("Not done", error);
    return false;
  } finally {
    onTheirWay.delete(name);
  }
}

export async function actWithUndo(path, action, message, details, extra) {
  if (!(await act(`${path}/${action}`, details))) return;
  if (lastAct?.id) toast((lastAct.text = message), extra, actButton("Undo", "U", undo));
}

export async function undo() {
  const last = lastAct;
  if (!last || performance.now() - last.at > UNDO_MS) toast("There is nothing to undo at this desk.");
  else if (!last.id) toast("The last action at this desk can't be undone.");
  else if (await act("api/undo", { id: last.id })) {
    lastAct = null;
    toast(`Undone: ${last.text}`);
  }
}

export function toast(...content) {
  clearTimeout(toastTimer);
  $("toast").replaceChildren(h("div", ...content));
  noteMoves();
  toastTimer = setTimeout(() => $("toast").replaceChildren(), TOAST_MS);
}

export function complain(heading, error) {
  const cause = error.name === "Error" ? error.message : "Listener did not answer.";
  toast(h("b.problem", `✕ ${heading}:`), cause);
}

export const alertPath = (alert) => `api/alerts/${encodeURIComponent(alert.id)}`;

export function reportLink(incidentId, form = "html", label = "Report") {
  const href = `api/incidents/${incidentId}/report.${form}`;
  return h("a.button", { href, target: "_blank", "data-name": label }, label);
}

/** A button that plays an alert or a transmission. Without a label it is just the sign. */
export function playButton(heard, label = "", key = null) {
  const url = `api/${heard.type}s/${encodeURIComponent(heard.id)}/audio`;
  const name = `${url}#${heard.replay_from_s}`;
  const start = () => {
    const speed = $("slow").checked ? SLOW : 1;
    const span = [heard.replay_from_s ?? 0, heard.replay_to_s ?? Infinity].map((seconds) => seconds / speed);
    play(name, `${url}?speed=${speed}&clean=${$("clean").checked}`, ...span).catch((error) => complain("No audio", error));
  };
  const element = button(label, key, start, label ? "play" : "play.small");
  Object.assign(element.dataset, { audio: name, name: `${label} ${name}` });
  element.setAttribute("aria-label", label || "Play");
  return element;
}
