// What every part of the page uses. Text only ever enters the page as text.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child !== null && child !== undefined));
  return made;
}

// The second click of a double click is dropped: by then, another entry may lie under the pointer.
export const once = (action) => reporting((event) => (event.detail > 1 ? null : action(event)));

export const button = (text, onclick, properties = {}) => element("button", { onclick: once(onclick), ...properties }, text);

// In a narrow window, each cell stands under its column's name.
export function table({ title, header, rows }) {
  function cell(content, at) {
    const made = element("td", {}, content);
    made.dataset.label = header[at];
    return made;
  }
  const head = element("tr", { className: "head" }, ...header.map((name) => element("th", {}, name)));
  const body = rows.map((row) => element("tr", {}, ...row.map(cell)));
  const none = element("tr", {}, element("td", {}, "None"));
  return element("table", {}, element("caption", {}, title), ...(rows.length ? [head, ...body] : [none]));
}

export function confirmed(question, yes) {
  const dialog = byId("question");
  byId("asked").textContent = question;
  byId("yes").textContent = yes;
  dialog.returnValue = "";
  for (const id of ["yes", "no"]) byId(id).onclick = once(() => dialog.close(id));
  dialog.showModal();
  return new Promise((answer) => (dialog.onclose = () => answer(dialog.returnValue === "yes")));
}

// Unlike a change of the address alone, this shows the view at once.
export function goTo(view) {
  history.pushState(null, "", `#${view}`);
  document.dispatchEvent(new Event("view"));
}

export function noticeOf(text = "") {
  byId("notice").textContent = text;
  byId("notice").hidden = !text;
}

export function money(euros) {
  if (euros === null) return "not known";
  const [size, word] = [[1e9, "billion "], [1e6, "million "]].find(([s]) => Math.abs(euros) >= s) ?? [1, ""];
  return `${(euros / size).toLocaleString("en", { maximumSignificantDigits: 5 })} ${word}EUR`;
}

export async function ask(path, body) {
  const isFile = body instanceof Blob;
  const sent = body === undefined ? {} : {
    method: "POST",
    body: isFile ? body : JSON.stringify(body),
    headers: { "Content-Type": isFile ? "application/octet-stream" : "application/json" },
  };
  const response = await fetch(path, sent).catch(() => {
    throw new Error("The server does not answer. Start `gridfold serve` again, and open the address that it prints.");
  });
  const answer = await response.json();
  if (!response.ok) throw Object.assign(new Error(answer.fault), { status: response.status });
  return answer;
}

export function alertOf(...content) {
  byId("alert").replaceChildren(...content);
  byId("alert").hidden = !content.length;
  if (content.length) byId("alert").scrollIntoView({ block: "nearest" });
}

// An error may bring buttons with which to mend it.
export function reporting(action) {
  return async (event) => {
    try {
      await action(event);
    } catch (error) {
      alertOf(error.message, ...(error.remedies ?? []));
    }
  };
}
