// The four views, and the buttons that all of them share.

import { ask, byId, once, reporting } from "./common.js";
import "./data.js";
import { discard, open, save, study } from "./draft.js";
import "./form.js";
import { follow, listRuns } from "./runs.js";
import { listVersions } from "./versions.js";

const VIEWS = ["settings", "data", "run", "results", "versions"];

function showView(event) {
  const wanted = VIEWS.find((view) => `#${view}` === location.hash) ?? VIEWS[0];
  for (const view of VIEWS) {
    byId(`view-${view}`).hidden = view !== wanted;
    document.querySelector(`nav a[href="#${view}"]`).ariaCurrent = view === wanted ? "page" : null;
  }
  if (event) document.querySelector(`#view-${wanted} h2`).focus();
  if (wanted === "versions") reporting(listVersions)();
}

// The cookie now stands for the token, which should not linger in the address bar.
history.replaceState(null, "", `/${location.hash}`);
window.onhashchange = showView;
document.addEventListener("view", () => showView());
showView();

document.addEventListener("study", () => {
  byId("file").textContent = study.about.name;
  document.title = `${study.about.name} · gridfold`;
});

const opened = reporting(async () => {
  await reporting(open)();
  const runs = await listRuns();
  if (runs.length) await follow(await ask(`/api/runs/${runs.at(-1).number}`));
})();

byId("save").onclick = once(save);
byId("discard").onclick = once(discard);
byId("start").onclick = once(async () => {
  // News of the run before must not arrive after that of the new one.
  await opened;
  if (!(await save())) return;
  await follow(await ask("/api/runs", {}));
  location.hash = "run";
});
