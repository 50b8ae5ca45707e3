// The routes. The server keeps no files, so each request carries them.

/** A reply that is no answer. `reply` has `faults`, and for uploaded files `messages`. */
export class Refusal extends Error {
  constructor(reply, status) {
    super(reply.faults[0].message);
    Object.assign(this, { reply, status });
  }
}

export const refusal = (message) => new Refusal({ faults: [{ message }] });

export async function request(path, options) {
  let response;
  try {
    response = await fetch(path, options);
  } catch (error) {
    throw error.name === "AbortError" ? error : refusal("The server does not answer. Start it again, then try again.");
  }
  if (response.ok) return response;
  if (response.status === 401) throw refusal("You are no longer signed in. Reload the page.");
  const reply = await response
    .json()
    .catch(() => ({ faults: [{ message: `The server answered ${response.status}.` }] }));
  throw new Refusal(reply, response.status);
}

/** `fields` maps each of the form's fields to its files. Options that are blank are left out. */
export function post(route, fields, options = {}, signal = undefined) {
  const body = new FormData();
  for (const [field, files] of Object.entries(fields)) for (const file of files) body.append(field, file);
  const query = new URLSearchParams(Object.entries(options).filter(([, value]) => (value ?? "") !== ""));
  return request(`/v1/${route}?${query}`, { method: "POST", body, signal });
}

/** Gives a function for the signal of a new request, which withdraws the one before. */
export function onlyTheLatest() {
  let controller;
  return () => {
    controller?.abort();
    controller = new AbortController();
    return controller.signal;
  };
}

export const fileName = (response) => /filename="(.*)"/.exec(response.headers.get("Content-Disposition"))[1];

/** Copies in memory. A browser will not send a file again once a spreadsheet has saved over it. */
export async function copies(files) {
  const copy = async (file) => {
    try {
      return new File([await file.arrayBuffer()], file.name);
    } catch {
      throw refusal(`${file.name} cannot be read. If it is a folder, open it and drop the files in it.`);
    }
  };
  return Promise.all([...files].map(copy));
}

/** The old files and the new, of which each replaces an old one of its name. */
export const merged = (old, added) => [...new Map([...old, ...added].map((file) => [file.name, file])).values()];
