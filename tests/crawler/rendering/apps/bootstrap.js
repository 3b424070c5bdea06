import "bootstrap";
import "bootstrap/dist/css/bootstrap.css";
import htmx from "htmx.org";
import * as consent from "vanilla-cookieconsent";
import "vanilla-cookieconsent/dist/cookieconsent.css";

const mount = document.getElementById("mount");
mount.innerHTML = `
  <nav><div class="nav nav-tabs" role="tablist">
    <button class="nav-link active" data-bs-toggle="tab" data-bs-target="#fees">Fees</button>
    <button class="nav-link" data-bs-toggle="tab" data-bs-target="#hours">Hours</button>
  </div></nav>
  <div class="tab-content">
    <div class="tab-pane fade show active" id="fees"><button hx-get="/parts/more-1" hx-swap="outerHTML">Load more</button></div>
    <div class="tab-pane fade" id="hours"></div>
  </div>
  <button data-bs-toggle="collapse" data-bs-target="#dogs" aria-expanded="false">Dogs</button>
  <div class="collapse" id="dogs"></div>
  <button data-bs-toggle="modal" data-bs-target="#box" hx-get="/parts/never">View details</button>
  <div class="modal" id="box"></div>`;
htmx.process(mount);

const fill = (id, name) => async () => (document.getElementById(id).innerHTML = await (await fetch(`/parts/${name}`)).text());
mount.querySelector("[data-bs-target='#hours']").addEventListener("shown.bs.tab", fill("hours", "tab-hours"));
mount.addEventListener("shown.bs.collapse", fill("dogs", "fold-dogs"));

const consentModal = { description: "We use cookies", acceptAllBtn: "Show all", showPreferencesBtn: "See more" };
consent.run({
  hideFromBots: false,
  disablePageInteraction: true,
  categories: { necessary: { enabled: true } },
  language: { default: "en", translations: { en: { consentModal, preferencesModal: { sections: [] } } } },
  onConsent: () => fetch("/parts/never"),
  onModalShow: ({ modalName }) => modalName === "preferencesModal" && fetch("/parts/never"),
});
