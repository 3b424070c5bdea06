// Finds and presses the controls that bring more of a page's text: tabs, disclosures, "more" buttons and pagers.
(() => {
  const hooks = window[Symbol.for("authcrawl")];
  const { Element, Map, Set, getComputedStyle } = hooks.builtIn;
  const { MouseEvent, PointerEvent, PopStateEvent, WeakMap, history } = window;

  // Counted, not timed, so that an endless list is cut at the same place in every run.
  const MOST_PRESSES = 100;
  // So much of the text before a control tells it from a like one that later takes its place.
  const CONTEXT_CHARACTERS = 100;
  const LONGEST_MORE_LABEL = 60;
  const LONGEST_BANNER = 3000;

  // Whole words, of a label or of a name such as "loadMore" or "load-more".
  const words = (...lists) => new RegExp(`(?<!\\p{L})(?:${lists.join("|")})(?!\\p{L})`, "iu");
  const anyOf = (...patterns) => ({ test: (text) => patterns.some((pattern) => pattern.test(text)) });

  const ACTS = anyOf(
    words(
      "delete|remove|erase|destroy|discard|trash|buy|purchase|check ?out|add to|(?:log|sign) ?(?:me )?(?:out|off)",
      "(?:place|complete|finish) (?:\\S+ )?(?:order|payment|booking)",
      "(?:un)?subscribe|(?:up|down)?vote|donate|accept|agree|allow|confirm|approve|reject|deactivate|revoke",
      "löschen|entfernen|kaufen|bestellen|abmelden|ausloggen|akzeptieren|zustimmen|warenkorb",
      "supprimer|effacer|acheter|commander|déconnexion|déconnecter|accepter|panier",
      "eliminar|borrar|comprar|cerrar sesión|salir|aceptar|excluir|apagar|sair|aceitar",
      "elimina|acquista|compra|esci|accetta|verwijderen|kopen|uitloggen|afmelden|accepteren",
      "usuń|kup|wyloguj|удалить|купить|выйти|принять",
    ),
    // These are also nouns, as in "Order history".
    /^(?:order|pay|book|cancel|send|submit|save|reset|clear|like|follow|report|block|archive|publish|apply|join|leave|close|end|empty)(?:$| (?:now|it|this|my|the|an?|all|order|account|subscription|booking|session|cart|\d+)\b)/,
    /删除|刪除|购买|購買|退出|注销|登出|同意|削除|購入|ログアウト|삭제|구매|로그아웃/,
  );
  // "How do I delete my account?" is a heading.
  const QUESTION = /^(?:\d+ )?(?:how|what|why|when|where|who|which|can|could|may|do|does|is|are|will|wie|was|kann|comment|puis|cómo|puedo|como|come|hoe)\b(?! you (?:sure|want|really|wish))/;
  const MORE = anyOf(
    words(
      "(?:load|show|see|view|read|display|reveal) (?:\\S+ ){0,2}(?:more|all|older|earlier|previous|next|further|full|rest|remaining|details|replies|comments|answers?|transcript)",
      "^expand|(?:continue|keep) reading|^(?:\\d+ )?(?:more|older)(?! (?:options|actions|filters|ways|tools))(?: \\S+){0,2}$",
      "(?:mehr|weitere|alle) (?:\\S+ )?(?:laden|anzeigen)|^mehr$|weiterlesen",
      "(?:voir|afficher|charger|lire) (?:plus|tout|davantage|la suite)|^plus de \\S+$",
      "(?:ver|cargar|mostrar|leer|carregar|ler) (?:más|mais|todos?|tudo)|(?:carica|mostra|leggi|vedi) (?:altr.|di più|tutt.)",
      "meer (?:laden|tonen)|(?:toon|laad|lees) meer|(?:pokaż|załaduj|zobacz) więcej|visa (?:fler|mer)|vis (?:flere|mer)",
      "(?:показать|загрузить) (?:ещё|еще|больше|все)|daha fazla",
    ),
    /更多|もっと見る|さらに表示|続きを読む|더 ?보기/,
  );
  const MORE_NAME = words("(?:load|show|read|view|see) ?more");
  const NEXT = /^(?:(?:go to )?(?:the )?next(?: page| \d+| results)?|weiter|nächste(?: seite)?|(?:page )?suivante?|siguiente|próxim[ao]|successiv[ao]|volgende|далее|下一页|次へ|다음)$/;
  const PAGER_NAME = words("pager|paging|paginat\\p{L}*|pages|page (?:link|item|numbers?|btn|button|\\d+)|(?:go ?to|go|load|show|set|data) page");
  const TAB_NAME = words("tabs?(?! (?:content|pane|panel|body))|tab(?:links?|bar|list|btn|button)");
  const CHOSEN_NAME = words("active|selected|current");
  const DISCLOSURE_NAME = words("(?:accordion|collapsible|expander|expandable|disclosure|faq)(?! (?:\\S+ )?(?:content|panel|body|answer|collapse))");
  const MENU_NAME = words("menu|dropdown|navbar|(?:ham)?burger|offcanvas|drawer|modal|dialog|popover|popup|tooltip|lightbox|datepicker");
  const SLIDES_NAME = words("carousel|slides?|slider|slideshow|swiper|slick|splide|gallery|calendar|player");
  const CONSENT = /cookie|consent|gdpr|your privacy|datenschutz/i;
  const BANNER_NAME = words("(?:cookies?|consent|gdpr) ?(?:banner|bar|notice|consent)");
  const WAITING = /^\P{L}*$|^.{0,30}(?:loading|please wait|laden|charge|cargando|…|\.\.\.).{0,30}$/iu;

  const BUTTONS = "button, summary, a, input:is([type=button], [type=submit], [type=image]), [role=button], [role=tab], [aria-expanded]";
  const POPUPS = "dialog, [popover], [aria-modal=true], [role$=dialog], [role=menu], [role=menubar], [role=listbox], [role=combobox]";
  const OPENS_POPUP = "[aria-haspopup]:not([aria-haspopup=false]), [popovertarget], [commandfor], select, textarea";
  const MENUS = "nav, [role=navigation], [role=toolbar], [role=search]";
  const CLOSED = "[aria-expanded=false], [role=tab][aria-selected=false], details:not([open]) > summary";
  const OPEN = "[aria-expanded=true]:not([role=tab]), [aria-selected=true], [aria-current]:not([aria-current=false]), details[open] > summary";

  // Not element.id and the like: a form's fields hide its properties of the same name.
  const attribute = (element, name) => Element.prototype.getAttribute.call(element, name) ?? "";
  const parentOf = (node) => node.assignedSlot ?? node.parentElement ?? node.parentNode?.host;
  const lineage = (element) => {
    const found = [];
    for (let each = element; each && each !== document.body && each !== document.documentElement; each = parentOf(each)) found.push(each);
    return found;
  };
  const plain = (text) => text.replace(/[^\p{L}\p{N}]+/gu, " ").trim().toLowerCase();
  const spaced = (name) => plain(name.replace(/([a-z])([A-Z])/g, "$1 $2"));
  const named = (element, ...keys) => keys.map((key) => attribute(element, key).split(/\s+/).map(spaced).join(", ")).join(", ");
  const nameOf = (element) => named(element, "class", "id", "data-toggle", "data-bs-toggle", "aria-roledescription");
  const isVisible = (element) => element.checkVisibility({ visibilityProperty: true });

  // Elements and text in the order of the page, shadow roots included.
  function* walk(root) {
    for (const pending = [root]; pending.length; ) {
      const node = pending.pop();
      if (!node || /^(script|style|noscript)$/.test(node.localName)) continue;
      yield node;
      for (const holder of [node, node.shadowRoot ?? hooks.shadowRoots.get(node)]) {
        for (let child = holder?.lastChild; child; child = child.previousSibling) pending.push(child);
      }
    }
  }
  const textsIn = (element) => [...walk(element)].filter((node) => node.nodeName === "#text" && node.data.trim());
  const textOf = (element) => textsIn(element).map((node) => node.data.trim()).join(" ");

  function fillsWindow(element) {
    const { width, height } = element.getBoundingClientRect();
    return width >= innerWidth * 0.95 && height >= innerHeight * 0.95;
  }

  function isBanner(element) {
    const floats = /fixed|sticky/.test(getComputedStyle(element).position) || element.matches(POPUPS);
    if (!floats && !BANNER_NAME.test(nameOf(element))) return false;
    if (element.querySelector("main, [role=main], article")) return false;
    const text = textOf(element);
    // An application may be fixed to the window too, and name cookies in its footer.
    const holdsMost = () => fillsWindow(element) && 2 * text.length > textOf(document.body).length;
    const isPage = !element.matches(POPUPS) && !CONSENT.test(nameOf(element)) && (element.querySelector("h1, nav") || holdsMost());
    const frameTitle = element.querySelector("iframe")?.title ?? "";
    return !isPage && text.length < LONGEST_BANNER && CONSENT.test(`${nameOf(element)} ${frameTitle} ${text}`);
  }

  const isPopup = (element) => element.matches(POPUPS) || isBanner(element);
  const isSiteFrame = (element) =>
    element.matches("[role=banner], [role=contentinfo]") ||
    (element.matches("header, footer") && !element.closest("main, article, section, [role=main]") && element.querySelector("nav, a[href]:not([href^='#'])"));

  // The crawler follows such a link as a page of its own, or as a route.
  function leadsAway(element) {
    if (!element.matches("a[href]") || /^\s*javascript:/i.test(attribute(element, "href"))) return false;
    return String(element.href).split("#")[0] !== location.href.split("#")[0] || /^#[!/]./.test(element.hash);
  }

  function isPressable(element) {
    if (element.matches(BUTTONS) || element.onclick || hooks.clickable.has(element)) return true;
    const hasHand = (each) => each && getComputedStyle(each).cursor === "pointer";
    return hasHand(element) && !hasHand(parentOf(element));
  }

  function panelOf(element, kind) {
    if (element.localName === "summary") return element.parentElement;
    const root = element.getRootNode();
    for (const key of ["aria-controls", "data-bs-target", "data-target", "href"]) {
      const panel = root.getElementById(attribute(element, key).replace(/^#/, ""));
      if (panel) return panel;
    }
    return kind === "disclosure" ? (element.nextElementSibling ?? element.parentElement?.nextElementSibling) : null;
  }

  // Whether the text that the control would show is in the page already.
  function isLoaded(element, panel) {
    if (!panel || panel.querySelector("[aria-busy=true], [role=progressbar], iframe:not([src]), iframe[loading=lazy]")) return false;
    if (element.localName === "summary") return !WAITING.test(textOf(panel).replace(textOf(element), "").trim());
    // Tabs may share one panel, and a "more" button may name the list that it extends.
    return (!isVisible(panel) || panel.offsetHeight <= 1) && !WAITING.test(textOf(panel));
  }

  // Tabs that say nothing of themselves are still a row of buttons, of which one is chosen.
  function isInChoice(element) {
    const row = [...(element.parentElement?.children ?? [])];
    const isChosen = (each) => each.matches("[aria-pressed=true]") || CHOSEN_NAME.test(named(each, "class"));
    return row.length > 1 && row.every((each) => each.localName === element.localName && isPressable(each)) && row.filter(isChosen).length === 1;
  }

  function kindOf(element, labels, around) {
    const own = nameOf(element);
    const holder = around.slice(1, 3).find((each) => !each.matches("li, h1, h2, h3, h4, h5, h6"));
    const says = (pattern) => labels.some((label) => label.length <= LONGEST_MORE_LABEL && pattern.test(label));
    const isSlides = () => around.slice(0, 4).some((each) => SLIDES_NAME.test(`${nameOf(each)}, ${named(each, "aria-label")}`));
    const isInPager = () =>
      element.matches("[data-page], [name=page]") ||
      PAGER_NAME.test(named(element, "href", "onclick", "name")) ||
      around.slice(0, 5).some((each) => PAGER_NAME.test(`${nameOf(each)}, ${named(each, "aria-label")}`));
    const isArrow = /^[>›»→]$/.test(textOf(element) || attribute(element, "value")) || /\bnext\b/.test(own);

    if (element.matches("[role=tab], [data-toggle=tab], [data-bs-toggle=tab], [data-toggle=pill], [data-bs-toggle=pill]")) {
      return says(/^(?:\d*|.*\bslide\b.*)$/) && isSlides() ? "" : "tab";
    }
    if (says(NEXT) || (isArrow && isInPager())) return isSlides() ? "" : "next";
    if (says(/^(?:(?:go to )?page )?\d+$/) && isInPager()) return isSlides() ? "" : "number";
    if (around.some((each) => each.matches(MENUS))) {
      if (!says(MORE) || says(/^more$/) || element.matches("[aria-expanded]")) return "";
    }
    if (MENU_NAME.test(own) || says(/^(?:(?:open |toggle |main )?(?:menu|navigation)|(?:more )?(?:options|actions)|share)$/)) return "";
    if (element.localName !== "summary" && (says(MORE) || MORE_NAME.test(own))) return "more";
    if (element.matches("summary, [aria-expanded], [data-toggle=collapse], [data-bs-toggle=collapse]")) return "disclosure";
    if (TAB_NAME.test(own) || (holder && TAB_NAME.test(nameOf(holder))) || element.matches("[data-tab]")) return "tab";
    // Of the buttons in a box with such a name, only the heading opens it.
    const isHeading = holder && DISCLOSURE_NAME.test(nameOf(holder)) && element.contains(textsIn(holder)[0] ?? null);
    if (isHeading || DISCLOSURE_NAME.test(own)) return "disclosure";
    return says(/\p{L}/u) && isInChoice(element) && !isSlides() ? "tab" : "";
  }

  // A press lands on the label, and not on a button beside it, such as a tab's cross.
  function targetIn(element) {
    const holder = textsIn(element)[0]?.parentElement;
    return holder && isVisible(holder) ? holder : element;
  }

  function mayAct(element, labels) {
    const parts = lineage(targetIn(element));
    const own = [...parts.slice(0, parts.indexOf(element)), element];
    const said = own.flatMap((part) => [plain(attribute(part, "aria-label")), plain(attribute(part, "title"))]);
    const isQuestion = QUESTION.test(labels[0] ?? "") && /\?|^how to/i.test(textOf(element));
    if (isQuestion && !own.slice(0, -1).some((part) => part.matches("button"))) return false;
    const keys = ["class", "id", "name", "onclick", "href", "formaction", "data-action", "data-method"];
    const hints = own.flatMap((part) => keys.flatMap((key) => attribute(part, key).replace(/\.remove/g, "").split(/\s+/).map(spaced)));
    // A name such as "order-2" is a style's, so none of these counts as the start of a label.
    return [...labels, ...said, ...hints.map((hint) => `, ${hint}`)].some((text) => ACTS.test(text));
  }

  const placeOf = (element) =>
    lineage(element).map((each) => `${each.localName}${[].indexOf.call(each.parentNode.childNodes, each)}`).join();

  function controlAt(element) {
    if (leadsAway(element) || !isPressable(element) || !isVisible(element) || element.matches(OPENS_POPUP)) return null;
    if (element.localName === "input" && !/^(button|submit|image)$/.test(element.type)) return null;
    // Without scripts, a press can only send a form.
    if (!document.scripts.length && !element.form && !element.onclick && !element.matches("[href^=javascript], [ontoggle] > *")) return null;
    const shown = textOf(element) || attribute(element, "value") || attribute(element, "alt");
    const labels = [shown, attribute(element, "aria-label"), attribute(element, "title")].map(plain).filter(Boolean);
    const around = lineage(element);
    const kind = around.length ? kindOf(element, labels, around) : "";
    if (!kind || around.some(isPopup) || lineage(targetIn(element)).some(leadsAway)) return null;
    if ((/tab|disclosure/.test(kind) || labels[0] === "more") && around.some(isSiteFrame)) return null;
    const panel = panelOf(element, kind);
    if (panel && (panel.matches(`${MENUS}, ${POPUPS}`) || (kind === "disclosure" && /\bdropdown menu\b/.test(nameOf(panel))))) return null;
    const isDisabled = around.slice(0, 2).some((each) => each.matches(":disabled, [aria-disabled=true], .disabled"));
    return {
      element,
      kind,
      label: labels[0] ?? "",
      group: /tab|next|number/.test(kind) ? (element.closest("[role=tablist], ul, ol, tr") ?? around[1] ?? element) : element,
      isDue: !isDisabled && !element.matches(OPEN),
      isLoaded: isLoaded(element, panel),
      mayAct: mayAct(element, labels),
    };
  }

  const chosenTabs = new Map(); // the label last pressed, by the place of its bar
  const pressedKeys = new Set(); // scripts may draw a control anew, so the element alone does not tell
  const pagerKeys = new Set(); // the same for pagers, since the last press on a tab
  const unopened = new Set(); // labels of tabs and disclosures whose text is not in the page
  const opened = new Set(); // labels
  const firstSeen = new WeakMap(); // after how many presses
  const presses = { loaded: 0, other: 0 };
  let pressedElements = new WeakMap(); // with their labels, since a tab or pager last changed what they stand for
  let last = null;

  // The controls that are still to be pressed, in the order of the page.
  function survey() {
    const nodes = [...walk(document.body)];
    const found = nodes.flatMap((node) => (node instanceof Element && controlAt(node)) || []);
    // A box that listens for all of its controls is none itself.
    const isBox = ({ element }) => !element.matches(BUTTONS) && (found.some((other) => other.element !== element && element.contains(other.element)) || element.querySelectorAll(BUTTONS).length > 1);
    const real = found.filter((control) => !isBox(control));
    const elements = new Set(real.map((control) => control.element));
    const controls = real.filter(({ element }) => !lineage(element).slice(1, 3).some((each) => elements.has(each) && each.matches("[role=tab], summary, button")));

    const starts = new Map(controls.map(({ group }) => [group, ""]));
    const chosen = new Set(controls.filter((each) => each.kind === "tab" && chosenTabs.get(placeOf(each.group)) === each.label).map((each) => each.element));
    let before = "";
    for (const node of controls.length ? nodes : []) {
      if (starts.has(node)) starts.set(node, before);
      if (chosen.has(node)) before += "*";
      if (node.nodeName === "#text") before = (before + node.data.trim()).slice(-CONTEXT_CHARACTERS);
    }

    const pagers = new Set(controls.filter(({ kind }) => kind === "next").map(({ group }) => group));
    return controls.filter((control) => {
      const { element, kind, label, group } = control;
      const isPager = kind === "next" || kind === "number";
      control.done = isPager ? pagerKeys : pressedKeys;
      control.key = [hooks.route(), label, placeOf(isPager ? group : element), isPager ? "" : starts.get(group)].join("\n");
      if (!firstSeen.has(element)) firstSeen.set(element, presses.loaded + presses.other);
      if (element.matches(OPEN)) opened.add(label);
      const isDone = control.done.has(control.key) || pressedElements.get(element) === label;
      const isDue = control.isDue && !isDone && !(kind === "number" && pagers.has(group));
      // One that scrolling or another press takes away before its turn stays noted.
      if (isDue && !control.isLoaded && /tab|disclosure/.test(kind)) unopened.add(label);
      return isDue;
    });
  }

  const budgetOf = (control) => (control.isLoaded ? "loaded" : "other");
  const mayPress = (control) => !control.mayAct && presses[budgetOf(control)] < MOST_PRESSES;

  // What the last press brought comes first, and whatever replaces text comes after all that adds to it.
  function first(controls) {
    const groups = controls.map(({ group }) => group);
    const rank = ({ element, kind, group }) => [
      -firstSeen.get(element),
      ["more", "disclosure", "next", "number", "tab"].indexOf(kind),
      kind === "tab" ? -groups.indexOf(group) : 0,
    ];
    const ranked = controls.map((control) => [rank(control), control]);
    return ranked.sort(([a], [b]) => a[0] - b[0] || a[1] - b[1] || a[2] - b[2])[0]?.[1];
  }

  // Events of our own cannot hit a banner that lies over the control, as the real pointer might.
  function click(element) {
    const target = targetIn(element);
    const options = { bubbles: true, cancelable: true, composed: true, view: window, detail: 1, pointerType: "mouse", isPrimary: true };
    for (const type of ["pointerdown", "mousedown", "pointerup", "mouseup", "click"]) {
      const Event = type.startsWith("mouse") ? MouseEvent : PointerEvent;
      (target.isConnected ? target : element).dispatchEvent(new Event(type, options));
    }
  }

  function press() {
    const due = survey().filter(mayPress);
    const control = first(due);
    if (!control) return null;
    const { element, kind, label, group } = control;
    presses[budgetOf(control)]++;
    last = { ...control, address: location.href, path: location.pathname, route: hooks.route(), state: history.state };
    if (/tab|next|number/.test(kind)) pressedElements = new WeakMap();
    if (kind === "tab") {
      pagerKeys.clear();
      chosenTabs.set(placeOf(group), label);
    }
    // A manual may have hundreds of these, and none closes another.
    const isPlain = (each) => each.isLoaded && each.element.matches("details:not([name]) > summary");
    hooks.expectWork(element);
    for (const each of isPlain(control) ? due.filter(isPlain) : [control]) {
      if (kind !== "more" && kind !== "next") each.done.add(each.key);
      if (kind === "disclosure") pressedElements.set(each.element, each.label);
      click(each.element);
    }
    return kind;
  }

  // Returns a list with the label if the control did not open.
  function judge(hasNews, hasEffect) {
    const { element, kind, label } = last;
    if (!hasNews) last.done.add(last.key);
    const staysClosed = !hasNews && element.isConnected && element.matches(CLOSED);
    // Many a template has links that lead nowhere, and a pager's last step may do nothing.
    const isDead = kind === "more" && !hasEffect && element.localName !== "a" && !opened.has(label);
    opened.add(label);
    return !last.isLoaded && (staysClosed || isDead) ? [label] : [];
  }

  // A press may make an application show another page. Returns that page's address.
  function comeBack() {
    const reached = location.href;
    if (location.pathname === last.path && hooks.route() === last.route) return "";
    last.done.add(last.key);
    history.replaceState(last.state, "", last.address);
    window.dispatchEvent(new PopStateEvent("popstate", { state: last.state }));
    if (hooks.route() !== new URL(reached).hash) window.dispatchEvent(new HashChangeEvent("hashchange", { oldURL: reached, newURL: last.address }));
    return reached;
  }

  // For the picture alone, so that a banner's text still counts as shown.
  const undo = [];
  function hideBanners() {
    const elements = [...walk(document.body)].filter((node) => node instanceof Element && node !== document.body && isVisible(node));
    const floating = elements.filter((element) => /fixed|sticky/.test(getComputedStyle(element).position) || element.matches(POPUPS));
    const banners = floating.filter(isBanner);
    const isBackdrop = (element) =>
      fillsWindow(element) && getComputedStyle(element).zIndex > 0 && !textOf(element) && !element.querySelector("img, canvas, iframe");
    for (const element of banners.length ? new Set([...banners, ...floating.filter(isBackdrop)]) : []) {
      const { cssText } = element.style;
      undo.push(() => (element.style.cssText = cssText));
      element.style.setProperty("display", "none", "important");
    }
  }

  const controls = {
    press,
    judge,
    comeBack,
    hideBanners,
    showBanners: () => undo.splice(0).forEach((step) => step()),
    isContent: (element) => isVisible(element) && !lineage(element).some(isPopup),
    count: () => survey().length,
    // The labels of the controls whose text has not been read.
    left: () => survey().filter((control) => !control.isLoaded).map((control) => control.label),
    vanished: () => [...unopened].filter((label) => !opened.has(label)),
  };
  Object.defineProperty(window, Symbol.for("authcrawl.controls"), { value: Object.freeze(controls) });
})();
