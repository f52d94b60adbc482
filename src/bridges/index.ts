export { sidekiqHandler, type SidekiqHandlerOptions } from "./sidekiq/handler.js";
