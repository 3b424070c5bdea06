/** The page of `authcrawl open` and `authcrawl-verify ui`. */

import { known } from "./base/failures.ts";
import { browse } from "./screens/navigation.tsx";
import { LocalVerifier } from "./sources/local.ts";

const element = (id: string) => known(document.getElementById(id));

element("app").replaceChildren();
browse(new LocalVerifier(JSON.parse(element("data").textContent)), element("app"));
