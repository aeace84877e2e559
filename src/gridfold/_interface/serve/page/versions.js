// The versions that saves have replaced, and the way back to one.

import { ask, button, byId, element, table } from "./common.js";
import { goBack } from "./draft.js";

const MOST_CHANGES = 12;

function version({ number, time, changes }) {
  const more = changes.length > MOST_CHANGES ? `, of ${changes.length} changes` : "";
  const title = `Version ${number}, replaced at ${time}${more}`;
  const back = button(`Go back to version ${number}`, async () => listVersions(await goBack(number)));
  return element("div", { className: "version" }, table({ title, header: ["Setting", "It had", "It became"], rows: changes.slice(0, MOST_CHANGES) }), back);
}

export async function listVersions() {
  const { versions, folder } = await ask("/api/versions");
  const said = element("p", {}, "Each save keeps the version before it in ", element("code", {}, folder), ". Going back is a save too.");
  byId("earlier").replaceChildren(said, ...(versions.length ? versions.map(version) : [element("p", {}, "Nothing has been saved yet.")]));
}
