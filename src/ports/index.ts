// The public surface of `baton-queue/ports`: the types for a broker or a store of your own.
export type { Broker, Delivery, Lane, Message, ReceiveRequest } from "./broker.js";
export type {
  Attachments,
  DueQuery,
  Entry,
  Expected,
  Indexing,
  ListQuery,
  NextRecord,
  Read,
  Slot,
  Store,
  StoredRecord,
  Write,
  WriteResult,
} from "./store.js";
