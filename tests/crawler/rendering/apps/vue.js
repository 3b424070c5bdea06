import { createApp, defineAsyncComponent, onMounted, ref } from "vue/dist/vue.esm-bundler.js";
import { createRouter, createWebHistory, useRoute } from "vue-router";

const Tides = defineAsyncComponent(async () => {
  const { tides } = await import("./tides.js");
  return { data: () => ({ tides }), template: "<p>{{ tides }}</p>" };
});

function useData(path) {
  const data = ref(null);
  fetch(path).then(async (reply) => (data.value = await reply.json()));
  return data;
}

const Boats = {
  components: { Tides },
  setup() {
    const place = ref();
    const isSeen = ref(false);
    onMounted(() => new IntersectionObserver(([entry]) => (isSeen.value ||= entry.isIntersecting)).observe(place.value));
    return { boats: useData("/api/boats"), place, isSeen };
  },
  template: `<h1>Registered boats</h1>
    <router-link v-for="name in boats" :to="'/boats/' + name" style="display: block">{{ name }}</router-link>
    <section ref="place" style="margin-top: 2500px; min-height: 20px"><Tides v-if="isSeen" /></section>`,
};

const Boat = {
  setup: () => ({ boat: useData(`/api/boats/${useRoute().params.name}`) }),
  template: `<article v-if="boat"><p>{{ boat.story }}</p><router-link to="/office">Ask</router-link></article>
    <p v-else>Loading</p>`,
};

const routes = [
  { path: "/", component: Boats },
  { path: "/boats/:name", component: Boat },
  { path: "/office", component: { template: "<address>The harbourmaster answers on weekdays</address>" } },
  { path: "/:other(.*)", component: { template: "<p>No such berth</p>" } },
];
createApp({ template: "<router-view />" }).use(createRouter({ history: createWebHistory(), routes })).mount("#mount");
