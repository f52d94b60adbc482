export { brokerConformance } from "./broker.js";
export { storeConformance, type StoreSubject, type UserTransaction } from "./store.js";
export type { ConformanceCase, Subject } from "./subject.js";
