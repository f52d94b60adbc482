import { defineConfig } from "vite";

export default defineConfig({
  // Relative addresses let the dashboard be mounted under any path.
  base: "./",
  logLevel: "warn",
  build: {
    outDir: "../../dist/dashboard",
    emptyOutDir: true,
    assetsInlineLimit: 0,
    modulePreload: false,
    reportCompressedSize: false,
    license: { fileName: "licenses.md" },
    // On a busy machine it would print advice on its own speed.
    rolldownOptions: { checks: { bundlerTimings: false } },
  },
});
