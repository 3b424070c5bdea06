/** A long check lets the browser draw and take clicks now and then. */

const MILLISECONDS_BETWEEN = 50;

let last = performance.now();

/** A message is used because a timer in a background tab waits for a second or more. */
export function pause(): Promise<void> | undefined {
  if (performance.now() - last < MILLISECONDS_BETWEEN) return undefined;
  return new Promise((resume) => {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => {
      port1.close();
      last = performance.now();
      resume();
    };
    port2.postMessage(null);
  });
}
