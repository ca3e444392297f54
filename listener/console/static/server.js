// Talking to Listener: the event stream, and people's actions.

import { $, button, h } from "./dom.js";
import { play } from "./sound.js";

const SILENT_MS = 5000; // The server sends several pulses a second.
const RETRY_MS = 1000;
const TOAST_MS = 15_000;
const SLOW = 0.7;

export const link = { lost: false, signedOut: false, heardAt: performance.now(), login: null };
let source, handlers, triedAt, toastTimer;
let clockOffset = 0;

/** The server's time, so that every desk shows the same clocks. */
export const now = () => Date.now() / 1000 + clockOffset;

export const myName = () => link.login ?? ($("name").value.trim().replace(/\s+/g, " ") || "Desk");

export function connect(eventHandlers) {
  handlers = eventHandlers;
  triedAt = performance.now();
  source?.close();
  source = new EventSource("/api/events");
  source.onopen = handlers.open;
  source.onerror = () => {
    source.close();
    link.lost = true;
    get("/api/state").catch(() => {}); // Tells a lost login from a lost server.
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
  const response = await fetch(path, { ...options, signal: AbortSignal.timeout(15_000) });
  link.signedOut = response.status === 401;
  const body = await response.json();
  if (!response.ok) throw new Error(body.detail);
  return body;
}

/** True if it was done. The new state comes by the event stream, as it does for every desk. */
export async function act(path, details = {}) {
  const body = JSON.stringify({ ...details, by: $("name").value });
  try {
    await get(path, { method: "POST", headers: { "Content-Type": "application/json" }, body });
    return true;
  } catch (error) {
    complain("Not done", error);
    return false;
  }
}

export async function actWithUndo(path, action, message, details, extra) {
  if (!(await act(`${path}/${action}`, details))) return;
  const undo = async () => (await act(`${path}/reopen`, details)) && toast("Undone.");
  toast(message, extra, button("Undo", "U", undo));
}

export function toast(...content) {
  clearTimeout(toastTimer);
  $("toast").replaceChildren(h("div", ...content));
  toastTimer = setTimeout(() => $("toast").replaceChildren(), TOAST_MS);
}

export function complain(heading, error) {
  const cause = error.name === "Error" ? error.message : "Listener did not answer.";
  toast(h("b.problem", `✕ ${heading}:`), cause);
}

export const alertPath = (alert) => `/api/alerts/${encodeURIComponent(alert.id)}`;

export function reportLink(incidentId, form = "html", label = "Report") {
  const href = `/api/incidents/${incidentId}/report.${form}`;
  return h("a.button", { href, target: "_blank", "data-name": label }, label);
}

/** A button that plays an alert or a transmission. Without a label it is just the sign. */
export function playButton(heard, label = "", key = null) {
  const url = `/api/${heard.type}s/${encodeURIComponent(heard.id)}/audio`;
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
