// These spend most of their time waiting for leases and ticks. Vitest overlaps tests only within a file, so they share one.
import { vi } from "vitest";
import "./faults/crashes.js";
import "./faults/stalls.js";
import "./faults/waiting.js";
import "./faults/outages.js";
import "./faults/schedules.js";
import "./faults/limits.js";
import "./faults/shutdown.js";

vi.setConfig({ maxConcurrency: 16 });
