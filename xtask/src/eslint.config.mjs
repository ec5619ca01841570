// ESLint's recommended rules. Each script has functions for Node.js and for the page.

import js from "@eslint/js";
import globals from "globals";

export default [js.configs.recommended, { languageOptions: { globals: { ...globals.node, ...globals.browser } } }];
