// Each tab keeps its unsaved draft in the browser. A new tab takes over the draft of a closed one.

const RELOAD_MILLISECONDS = 1000;
let own = null;

// A tab holds the lock on its key for as long as it lives.
function claims(key, options) {
  return new Promise((answer) => {
    const hold = (lock) => (answer(Boolean(lock)), lock && new Promise(() => {}));
    navigator.locks.request(key, options, hold).catch(() => answer(false));
  });
}

async function freeKey(path) {
  const before = sessionStorage.getItem(path);
  // After a reload, the page before it may take a moment to let go.
  if (before && (await claims(before, { signal: AbortSignal.timeout(RELOAD_MILLISECONDS) }))) return before;
  const left = Object.keys(localStorage).filter((key) => key.startsWith(`${path}\n`));
  for (const key of [...left, `${path}\n${crypto.randomUUID()}`]) {
    if (await claims(key, { ifAvailable: true })) return key;
  }
}

export async function recall(path) {
  own ??= await freeKey(path);
  sessionStorage.setItem(path, own);
  return JSON.parse(localStorage.getItem(own));
}

export function keep(draft) {
  if (draft) localStorage.setItem(own, JSON.stringify(draft));
  else localStorage.removeItem(own);
}
