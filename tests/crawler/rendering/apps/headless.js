import { Disclosure, DisclosureButton, DisclosurePanel, Tab, TabGroup, TabList, TabPanel, TabPanels } from "@headlessui/vue";
import { createApp, ref } from "vue/dist/vue.esm-bundler.js";

const Part = {
  props: ["name"],
  setup({ name }) {
    const html = ref("");
    fetch(`/parts/${name}`).then(async (reply) => (html.value = await reply.text()));
    return { html };
  },
  template: `<div v-html="html" />`,
};

createApp({
  components: { Disclosure, DisclosureButton, DisclosurePanel, Part, Tab, TabGroup, TabList, TabPanel, TabPanels },
  template: `<TabGroup>
      <TabList><Tab>Fees</Tab><Tab>Hours</Tab></TabList>
      <TabPanels><TabPanel v-for="name in ['fees', 'hours']"><Part :name="'tab-' + name" /></TabPanel></TabPanels>
    </TabGroup>
    <Disclosure v-for="name in ['dogs', 'boats']">
      <DisclosureButton>Can I buy a permit for {{ name }}?</DisclosureButton>
      <DisclosurePanel><Part :name="'fold-' + name" /></DisclosurePanel>
    </Disclosure>`,
}).mount("#mount");
