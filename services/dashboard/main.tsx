import { render } from "preact";
import { App } from "./app.js";
import { listenForShortcuts } from "./state/shortcuts.js";
import { applyTheme } from "./state/theme.js";

applyTheme();
listenForShortcuts();
render(<App />, document.body);
