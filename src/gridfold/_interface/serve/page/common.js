// What every part of the page uses. Text only ever enters the page as text.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child !== null && child !== undefined));
  return made;
}

export const button = (text, onclick) => element("button", { onclick: reporting(onclick) }, text);

export function table({ title, header, rows }) {
  const line = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  const body = rows.length ? rows.map((row) => line("td", row)) : [line("td", ["None"])];
  const whole = element("table", {}, element("caption", {}, title), line("th", header), ...body);
  return element("div", { className: "scrolls", tabIndex: 0 }, whole);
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

// An error may bring a button with which to mend it.
export const reporting = (action) => async (event) => {
  try {
    await action(event);
  } catch (error) {
    alertOf(error.message, ...(error.remedy ? [error.remedy] : []));
  }
};
