/**
 * Runs work that must not stop half way. A server such as `cgi-simple serve` sends a script SIGTERM when its client
 * leaves, which a browser does at the second click of a double click. The signal then takes effect after the work.
 */
export async function finishFirst<T>(work: () => Promise<T>): Promise<T> {
  // A resident process serves other clients too, and a script with a listener has its own plan.
  if (!process.env.GATEWAY_INTERFACE || process.listenerCount('SIGTERM') > 0) return work();
  let signalled = false;
  const note = (): void => void (signalled = true);
  process.on('SIGTERM', note);
  try {
    return await work();
  } finally {
    process.off('SIGTERM', note);
    if (signalled) process.kill(process.pid, 'SIGTERM');
  }
}
