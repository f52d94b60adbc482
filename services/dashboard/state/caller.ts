import { createContext } from "preact";
import { useContext } from "preact/hooks";
import type { Operation } from "../../../src/access/roles.js";
import type { Caller } from "../api/shapes.js";

export const CallerContext = createContext<Caller>({ role: "viewer", operations: [] });

/** Spares a caller the controls that would be refused. The refusing is the server's. */
export function useMay(): (operation: Operation) => boolean {
  const { operations } = useContext(CallerContext);
  return (operation) => operations.includes(operation);
}

export function useSeesBodies(): boolean {
  return useContext(CallerContext).role !== "viewer";
}
