// Building and updating the page. Text only ever goes in as text, never as markup.

export const $ = (id) => document.getElementById(id);

/** h("p.quiet", {title: "…"}, "text", child). Children that are false, null or "" are skipped. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(/[. ]/);
  const element = document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  if (children[0]?.constructor === Object) {
    for (const [name, value] of Object.entries(children.shift())) {
      if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
      else if (value != null && value !== false) element.setAttribute(name, value);
    }
  }
  element.append(...children.flat(3).filter(Boolean));
  return element;
}

/** A button. With a key, that key presses it while its card is selected. */
export function button(label, key, onclick, style = "") {
  const attributes = { type: "button", "data-key": key?.toLowerCase(), "data-name": label, onclick };
  return h(`button.${style}`, attributes, label, key && h("kbd", key));
}

/** A button that changes something, and so is not shown to a read-only login. */
export const actButton = (label, key, onclick, style = "") => button(label, key, onclick, `act ${style}`);

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

const drawnFrom = new WeakMap();

/** Make a container show these items, redrawing only those that changed and keeping the focus and what is unfolded. */
export function sync(container, items, idOf, draw) {
  const old = new Map([...container.children].map((child) => [child.dataset.id, child]));
  const focused = document.activeElement;
  let refocus;
  const wanted = items.map((item) => {
    const [id, json] = [idOf(item), JSON.stringify(item)];
    const before = old.get(id);
    if (before && drawnFrom.get(before) === json) return before;
    const element = draw(item);
    element.dataset.id = id;
    drawnFrom.set(element, json);
    const opened = [...(before?.querySelectorAll("details[open] > summary") ?? [])].map((each) => each.dataset.name);
    for (const each of element.querySelectorAll("summary")) each.parentNode.open = opened.includes(each.dataset.name);
    if (before?.contains(focused)) {
      const named = [...element.querySelectorAll("[data-name]")];
      refocus = named.find((each) => each.dataset.name === focused.dataset.name) ?? element;
    }
    return element;
  });
  for (const child of old.values()) if (!wanted.includes(child)) child.remove();
  wanted.forEach((element, place) => {
    const there = container.children[place] ?? null;
    if (there !== element) container.insertBefore(element, there);
  });
  refocus?.focus({ preventScroll: true });
}

/** As `sync`, for a container of one thing. */
export const show = (container, item, draw) => sync(container, [item], (each) => `${each?.id}`, draw);

export function timeOfDay(at) {
  return new Date(at * 1000).toLocaleTimeString("en-GB");
}

export function dateAndTime(at) {
  const day = new Date(at * 1000).toLocaleDateString([], { dateStyle: "medium" });
  return `${day} ${timeOfDay(at)}`;
}

export function duration(seconds) {
  const whole = Math.max(0, Math.floor(seconds));
  const two = (number) => String(number % 60).padStart(2, "0");
  const minutes = Math.floor(whole / 60);
  return `${minutes < 60 ? minutes : `${Math.floor(minutes / 60)}:${two(minutes)}`}:${two(whole)}`;
}

export const words = (name) => name.replaceAll("_", " ");

/** A transcript. Listener writes "..." for words that the sound does not support. */
export const spoken = (text) => text.split("...").map((part, place) => [place > 0 && h("i", "[unclear]"), part]);

/** Clocks that `runClocks` keeps going. */
export const since = (at) => h("span", { "data-since": at });
export const until = (at) => h("span", { "data-until": at });

export const ago = (at) => h("span", { "data-ago": at });

function age(seconds) {
  if (seconds < 10) return "just now";
  if (seconds < 60) return `${10 * Math.floor(seconds / 10)} s ago`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min ago`;
  return seconds < 172_800 ? `${Math.floor(seconds / 3600)} h ago` : `${Math.floor(seconds / 86_400)} days ago`;
}

export function runClocks(now) {
  for (const each of document.querySelectorAll("[data-ago]")) setText(each, age(now - each.dataset.ago));
  for (const each of document.querySelectorAll("[data-since]")) {
    setText(each, duration(now - each.dataset.since));
  }
  for (const each of document.querySelectorAll("[data-until]")) {
    setText(each, duration(Math.ceil(each.dataset.until - now)));
  }
}
