import * as Accordion from "@radix-ui/react-accordion";
import * as Menu from "@radix-ui/react-dropdown-menu";
import * as Tabs from "@radix-ui/react-tabs";
import { useEffect, useState } from "react";
import { createRoot } from "react-dom/client";
import paginate from "react-paginate";

const Paginate = paginate.default ?? paginate;

function Part({ name }) {
  const [html, setHtml] = useState("Loading");
  useEffect(() => void fetch(`/parts/${name}`).then((reply) => reply.text()).then(setHtml), [name]);
  return <div dangerouslySetInnerHTML={{ __html: html }} />;
}

function Listing() {
  const [page, setPage] = useState(1);
  return (
    <>
      <Part name={`page-${page}`} />
      <Paginate pageCount={4} onPageChange={({ selected }) => setPage(selected + 1)} />
    </>
  );
}

const Questions = () => (
  <Accordion.Root type="single" collapsible>
    {["dogs", "boats"].map((name) => (
      <Accordion.Item key={name} value={name}>
        <Accordion.Header><Accordion.Trigger>Rules for {name}</Accordion.Trigger></Accordion.Header>
        <Accordion.Content><Part name={`fold-${name}`} /></Accordion.Content>
      </Accordion.Item>
    ))}
  </Accordion.Root>
);

createRoot(document.getElementById("mount")).render(
  <>
    <Menu.Root>
      <Menu.Trigger>More</Menu.Trigger>
      <Menu.Content><Part name="never" /></Menu.Content>
    </Menu.Root>
    <Tabs.Root defaultValue="Fees">
      <Tabs.List>
        {["Fees", "Hours", "Notices"].map((name) => <Tabs.Trigger key={name} value={name}>{name}</Tabs.Trigger>)}
      </Tabs.List>
      <Tabs.Content value="Fees"><Part name="tab-fees" /></Tabs.Content>
      <Tabs.Content value="Hours"><Part name="tab-hours" /><Questions /></Tabs.Content>
      <Tabs.Content value="Notices"><Listing /></Tabs.Content>
    </Tabs.Root>
  </>,
);
