// The public surface of `baton-queue/testing`.
export { createTestBaton, type TestBaton, type TestOptions } from "./test-baton.js";
