// Asking the node. The token lasts as long as the tab.

const PATIENCE_MS = 5000;

export const hasToken = () => sessionStorage.getItem("token") !== null;
export const keepToken = token => sessionStorage.setItem("token", token);

// Rejects if the node does not answer.
export function ask(path) {
  const headers = hasToken() ? {Authorization: `Bearer ${sessionStorage.getItem("token")}`} : {};

  return fetch(path, {headers, signal: AbortSignal.timeout(PATIENCE_MS)});
}
