// Runs in every frame before the page's own scripts. It notes what the page is waiting for, and scrolls it.
(() => {
  // A longer timer is more likely to end a session or turn a carousel than to bring the page's text.
  const LONGEST_TIMER_MS = 5000;
  // A delay that is asked for more often than this is a loop. Most never end, so only their start is waited for.
  const USES_OF_A_DELAY = 3;
  const START_OF_LOOP_MS = 3000;
  // Shorter rounds take about this long in effect.
  const SHORTEST_ROUND_MS = 20;
  // A loop whose next round is later than this has ended.
  const SLACK_MS = 150;
  // Steps overlap, so that nothing is passed over between two of them.
  const SCREENS_PER_STEP = 0.9;

  // Older pages take some of these names for their own variables.
  const { setTimeout, setInterval, clearTimeout, requestAnimationFrame } = window;
  const { Element, Map, Node, Set, URL, getComputedStyle } = window;
  const now = performance.now.bind(performance);
  const { attachShadow, checkVisibility } = Element.prototype;

  const shadowRoots = new Map(); // by host, closed ones too
  const opened = [];
  const timers = new Set();
  const loops = new Map(); // by delay: how often it was asked for, and when last
  const animationsOf = new WeakMap(); // by element
  const clickable = new WeakSet();
  const scrolledTo = new Map(); // by element
  const shown = new WeakSet(); // elements that a visitor has been shown, at any moment so far
  const faded = new Set(); // transparent or invisible ones, which scrolling may yet reveal
  let changes = 0;
  let reveals = 0;
  let stepsUndone = 0; // in a row, by a script that scrolls back to the top
  let clickedAt = null; // how far down the page
  let changesAtClick = 0;
  let framesDue = 0;
  let drawsSince = 0; // when a script began to ask for frames
  let watchesScrolling = false;
  let callsDue = 0; // cancelled ones too, which only costs time

  // The tab has shown other pages before this one.
  if (window === top) {
    window.name = "";
    try {
      sessionStorage.clear();
    } catch {
      // A sandboxed page has none.
    }
  }

  // The same numbers in every run (Park and Miller's), so that a random tip or id is not a change.
  let seed = 20011;
  Math.random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;

  delete window.RTCPeerConnection;
  delete window.webkitRTCPeerConnection;

  window.open = (address) => {
    if (address && URL.canParse(address, document.baseURI)) opened.push(new URL(address, document.baseURI).href);
    return null;
  };

  const observer = new MutationObserver(() => changes++);
  const watch = (root) =>
    observer.observe(root, { subtree: true, childList: true, characterData: true, attributeFilter: ["href"] });
  watch(document);
  Element.prototype.attachShadow = function (options) {
    const root = attachShadow.call(this, options);
    shadowRoots.set(this, root);
    watch(root);
    return root;
  };

  const noting = (start, leastWait) => (callback, delay, ...rest) => {
    const id = start(callback, delay, ...rest);
    const uses = (loops.get(delay)?.uses ?? 0) + 1;
    loops.set(delay, { uses, last: now() });
    const isEarly = uses <= USES_OF_A_DELAY || uses * Math.max(delay, SHORTEST_ROUND_MS) <= START_OF_LOOP_MS;
    if (delay > 0 && delay <= LONGEST_TIMER_MS && isEarly) {
      timers.add(id);
      setTimeout(() => timers.delete(id), Math.max(delay, leastWait));
    }
    return id;
  };
  window.setTimeout = noting(setTimeout, 0);
  window.setInterval = noting(setInterval, START_OF_LOOP_MS);
  window.clearTimeout = window.clearInterval = (id) => {
    timers.delete(id);
    clearTimeout(id);
  };
  const delayed = noting(setTimeout, 0);
  const { postTask } = Scheduler.prototype;
  Scheduler.prototype.postTask = function (task, options) {
    delayed(() => {}, options?.delay);
    return postTask.call(this, task, options);
  };

  // What a click or a route starts is waited for anew, but not a loop that was running before.
  function expectWork() {
    for (const [delay, { last }] of loops) if (!(now() - last < Number(delay) + SLACK_MS)) loops.delete(delay);
    if (!framesDue) drawsSince = 0;
  }

  // The ways in which a script can learn of scrolling: by an event, by an observer, or by looking in a loop.
  const watching = (original, applies = () => true) =>
    function (...parameters) {
      watchesScrolling ||= applies(...parameters);
      return original.apply(this, parameters);
    };
  const isScroll = (type) => type === "scroll" || type === "scrollend";
  const listen = watching(EventTarget.prototype.addEventListener, isScroll);
  EventTarget.prototype.addEventListener = function (type, ...rest) {
    if (this instanceof Element && /^(click|mousedown|pointerdown)$/.test(type)) clickable.add(this);
    return listen.call(this, type, ...rest);
  };
  for (const target of [window, Document.prototype, HTMLElement.prototype, HTMLBodyElement.prototype]) {
    const handler = Object.getOwnPropertyDescriptor(target, "onscroll");
    Object.defineProperty(target, "onscroll", { ...handler, set: watching(handler.set) });
  }
  IntersectionObserver.prototype.observe = watching(IntersectionObserver.prototype.observe);
  window.setInterval = watching(window.setInterval);
  // Once the page is quiet, a call that is still due is the next round of a loop.
  const counting = (start) => (callback, delay, ...rest) => {
    if (typeof callback !== "function") watchesScrolling = true;
    if (typeof callback !== "function" || delay > LONGEST_TIMER_MS) return start(callback, delay, ...rest);
    callsDue++;
    const counted = function (...values) {
      callsDue--;
      return callback.apply(this, values);
    };
    return start(counted, delay, ...rest);
  };
  window.setTimeout = counting(window.setTimeout);
  window.requestAnimationFrame = counting((callback) => {
    drawsSince ||= now();
    framesDue++;
    requestAnimationFrame(() => framesDue--);
    return requestAnimationFrame(callback);
  });
  const isDrawing = () => framesDue > 0 && now() - drawsSince < LONGEST_TIMER_MS;

  const room = (element) => element.scrollHeight - element.clientHeight - (scrolledTo.get(element) ?? 0);

  // Banners lock a page by fixing it to the window, or by cutting it off at the window's edge.
  function unlock() {
    const { body, documentElement } = document;
    for (const element of body ? [documentElement, body, ...body.children] : []) {
      const style = getComputedStyle(element);
      const isRoot = element === body || element === documentElement;
      if (element.scrollHeight <= innerHeight + 1 || /auto|scroll/.test(style.overflowY)) continue;
      if (style.position === "fixed" && (isRoot || 2 * element.textContent.length > body.innerText.length)) {
        element.style.setProperty("position", isRoot ? "static" : "absolute", "important");
      }
      if (isRoot && style.overflowY !== "visible") element.style.setProperty("overflow", "visible", "important");
    }
  }

  // The document first, and then each panel that scrolls by itself. None where no script would notice.
  function nextToScroll() {
    if (!watchesScrolling && !callsDue && !document.querySelector("[loading=lazy], [onscroll]")) return null;
    unlock();
    if (clickedAt !== null && changes > changesAtClick) {
      scrolledTo.set(document.scrollingElement, Math.min(clickedAt, scrolledTo.get(document.scrollingElement) ?? 0));
      clickedAt = null;
    }
    if (document.scrollingElement && room(document.scrollingElement) > 1) return document.scrollingElement;
    for (const root of [document, ...shadowRoots.values()]) {
      for (const element of root.querySelectorAll("*")) {
        const hasRoom = element.clientHeight > 0 && room(element) > 1;
        const scrolls = element.clientHeight >= innerHeight * SCREENS_PER_STEP ? /auto|scroll|hidden/ : /auto|scroll/;
        if (hasRoom && scrolls.test(getComputedStyle(element).overflowY)) return element;
      }
    }
    return null;
  }

  function scroll() {
    const element = nextToScroll();
    if (!element) return;
    if (element === document.scrollingElement) stepsUndone = scrolledTo.get(element) > 1 && !scrollY ? stepsUndone + 1 : 0;
    const screen = Math.min(element.clientHeight, innerHeight);
    const step = Math.min(Math.ceil(screen * SCREENS_PER_STEP), room(element));
    scrolledTo.set(element, (scrolledTo.get(element) ?? 0) + step);
    if (element !== document.scrollingElement) element.scrollIntoView({ block: "nearest", behavior: "instant" });
    element.scrollTo({ top: scrolledTo.get(element), behavior: "instant" });
  }

  function rewind() {
    unlock();
    for (const element of scrolledTo.keys()) element.scrollTo({ top: 0, behavior: "instant" });
    scrolledTo.clear();
  }

  // Those that are under way or yet to start, or that follow the scrolling.
  const animations = () =>
    [document, ...shadowRoots.values()]
      .flatMap((root) => root.getAnimations())
      .filter((animation) => animation.playState !== "finished" || animation.timeline !== document.timeline);

  // Text may come at the end of an animation. A long one is ended at once, and a chain is a loop.
  function isAnimating() {
    let isAny = false;
    for (const animation of animations()) {
      const { target } = animation.effect;
      const { endTime } = animation.effect.getComputedTiming();
      if (animation.playState !== "running" || !Number.isFinite(endTime) || !animation.playbackRate) continue;
      const earlier = animationsOf.get(target) ?? new Set();
      if (earlier.size < USES_OF_A_DELAY) animationsOf.set(target, earlier.add(animation));
      if (!earlier.has(animation)) continue;
      isAny = true;
      if (endTime > LONGEST_TIMER_MS) animation.finish();
    }
    return isAny;
  }

  function countReveals() {
    const animated = new Set(faded.size ? animations().map((animation) => animation.effect.target) : []);
    for (const element of faded) {
      if (animated.has(element) || checkVisibility.call(element, { opacityProperty: true, visibilityProperty: true })) {
        faded.delete(element);
        shown.add(element);
        reveals++;
      }
    }
    return reveals;
  }

  const hooks = {
    builtIn: { CSSStyleSheet, Element, Map, Node, Set, URL, getComputedStyle },
    shadowRoots,
    shown,
    faded,
    animations,
    clickable,
    serviceWorker: { isRegistered: false, isHeard: false, isAsked: false },
    opened,
    scroll,
    rewind,
    // Observers and scroll listeners are told only when the browser paints.
    painted: () => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(() => done()))),
    follow(route) {
      rewind();
      expectWork();
      location.hash = route;
    },
    route: () => (/^#[!/]./.test(location.hash) ? location.hash : ""),
    // What a click brings may in turn load as it is scrolled to.
    expectWork(element) {
      expectWork();
      changesAtClick = changes;
      clickedAt = Math.max(0, element.getBoundingClientRect().top + scrollY - innerHeight);
    },
    state: () => ({
      changes,
      reveals: countReveals(),
      isWaiting: isAnimating() || isDrawing() || timers.size > 0 || document.readyState !== "complete",
      canScroll: nextToScroll() !== null,
      isHeld: stepsUndone > 1,
      hasScripts: document.scripts.length > 0,
    }),
  };
  Object.defineProperty(window, Symbol.for("authcrawl"), { value: Object.freeze(hooks) });
})();
