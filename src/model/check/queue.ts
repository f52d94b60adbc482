import { LIMITS } from "../limits.js";
import type { QueueSettings } from "../spec.js";
import { checkCount, checkFlag, checkObject, checkPeriod } from "./values.js";

export function checkQueueSettings(settings: QueueSettings): void {
  checkObject("settings", settings);
  const { paused, maxRunning, rateLimit, autoPause } = settings;
  checkFlag("paused", paused);
  if (maxRunning !== undefined) checkCount("maxRunning", maxRunning, { min: 0, max: LIMITS.maxRunning });
  if (rateLimit !== undefined) {
    checkObject("rateLimit", rateLimit);
    checkCount("rateLimit.count", rateLimit.count, { min: 0 });
    if (rateLimit.count > 0) checkPeriod("rateLimit.period", rateLimit.period);
  }
  if (autoPause !== undefined) {
    checkObject("autoPause", autoPause);
    checkCount("autoPause.failures", autoPause.failures, { min: 0 });
    if (autoPause.failures > 0) checkPeriod("autoPause.rest", autoPause.rest);
  }
}
