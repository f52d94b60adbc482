import { once } from "node:events";

export default {
  job: () => null,
  long: (_, { signal }) => once(signal, "abort"),
};
