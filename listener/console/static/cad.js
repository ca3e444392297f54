// The incident on a talk group, as CAD or a dispatcher has given it.

import { ask } from "./dialogs.js";
import { ago, h } from "./dom.js";
import { post } from "./server.js";

export function cadLine({ number, address, command, units, by, at }) {
  const parts = [number && `No. ${number}`, address && h("b", address), command && `Command: ${command}`, units.join(", ")];
  return h("p.cad", parts.filter(Boolean).map((part) => [part, " · "]), h("small", `from ${by}, `, ago(at)));
}

export function editCad(key, name, details) {
  const fields = [
    { name: "number", label: "Incident number", value: details?.number },
    { name: "address", label: "Address", value: details?.address },
    { name: "command", label: "Command's name", value: details?.command },
    { name: "units", label: "Units, with commas between", value: details?.units.join(", "), maxlength: 2000 },
  ];
  const save = (_, form) => {
    const all = Object.fromEntries(new FormData(form));
    return post("api/cad", { ...all, talkgroup: key, units: all.units.split(/[,;]/).filter((each) => each.trim()) });
  };
  ask(`The incident on ${name}`, "These show on the card and in messages, and the units are listed in the PAR.", fields, save);
}
