// Stands in for a page's service worker, so that scripts which wait for one go on.
// A real one would download a whole site for its cache, anew for each page.
(() => {
  let container;
  try {
    container = navigator.serviceWorker;
  } catch {
    // A sandboxed page may not ask.
  }
  if (!container) return;

  const use = window[Symbol.for("authcrawl")].serviceWorker;
  const worker = Object.assign(new EventTarget(), {
    state: "activated",
    postMessage(_, transfer) {
      use.isAsked ||= Boolean(transfer) || use.isHeard;
    },
  });
  const registration = Object.assign(new EventTarget(), {
    active: worker,
    installing: null,
    waiting: null,
    update: async () => registration,
    unregister: async () => true,
    pushManager: { getSubscription: async () => null },
  });
  const { promise: ready, resolve: becomeReady } = Promise.withResolvers();
  const { addEventListener } = container;

  Object.defineProperties(container, {
    ready: { value: ready },
    controller: { get: () => (use.isRegistered ? worker : null) },
    onmessage: { set: () => (use.isHeard = true) },
  });
  container.addEventListener = (type, listener, ...rest) => {
    use.isHeard ||= type === "message";
    // Such a listener is meant for an update of the site, and not for a first visit.
    if (!String(listener).includes("reload")) addEventListener.call(container, type, listener, ...rest);
  };
  container.register = async (script) => {
    worker.scriptURL = new URL(script, document.baseURI).href;
    registration.scope = new URL(".", worker.scriptURL).href;
    use.isRegistered = true;
    becomeReady(registration);
    setTimeout(() => container.dispatchEvent(new Event("controllerchange")), 50);
    return registration;
  };
})();
