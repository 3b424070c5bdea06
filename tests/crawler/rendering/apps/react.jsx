import { Suspense, lazy, useEffect, useRef, useState } from "react";
import { createRoot } from "react-dom/client";
import { BrowserRouter, Link, Route, Routes, useParams } from "react-router-dom";

const Tides = lazy(async () => {
  const { tides } = await import("./tides.js");
  return { default: () => <p>{tides}</p> };
});

function useData(path) {
  const [data, setData] = useState(null);
  useEffect(() => void fetch(path).then((reply) => reply.json()).then(setData), [path]);
  return data;
}

function WhenSeen({ children }) {
  const place = useRef();
  const [isSeen, setSeen] = useState(false);
  useEffect(() => new IntersectionObserver(([entry]) => entry.isIntersecting && setSeen(true)).observe(place.current), []);
  return <section ref={place} style={{ marginTop: 2500, minHeight: 20 }}>{isSeen && children}</section>;
}

function Boats() {
  const boats = useData("/api/boats");
  return (
    <>
      <h1>Registered boats</h1>
      {boats?.map((name) => <Link key={name} to={`/boats/${name}`} style={{ display: "block" }}>{name}</Link>)}
      <WhenSeen><Suspense fallback="Loading"><Tides /></Suspense></WhenSeen>
    </>
  );
}

function Boat() {
  const boat = useData(`/api/boats/${useParams().name}`);
  return boat ? <article><p>{boat.story}</p><Link to="/office">Ask</Link></article> : "Loading";
}

createRoot(document.getElementById("mount")).render(
  <BrowserRouter>
    <Routes>
      <Route path="/" element={<Boats />} />
      <Route path="/boats/:name" element={<Boat />} />
      <Route path="/office" element={<address>The harbourmaster answers on weekdays</address>} />
      <Route path="*" element={<p>No such berth</p>} />
    </Routes>
  </BrowserRouter>,
);
