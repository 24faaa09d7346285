// Requests to the explorer's server.

export async function ask(topic, body, headers = {}) {
  try {
    const response = await fetch(`/api/${topic}`, {
      method: "POST",
      headers: { "Content-Type": "application/json", ...headers },
      body: JSON.stringify(body),
    });
    return response.status >= 500 ? { errors: ["The explorer failed; its terminal says why."] } : await response.json();
  } catch {
    return { errors: ["The explorer does not answer."] };
  }
}

// Returns a queue that runs one job at a time. Only the latest waiting job is kept, so requests never pile up.
export function latestOnlyQueue() {
  let next, isBusy;
  return async (job) => {
    next = job;
    if (isBusy) return;
    isBusy = true;
    while (next) {
      const now = next;
      next = null;
      await now().catch(reportError);
    }
    isBusy = false;
  };
}
