// What a limited key is handed and hands back. Any server with the key's entry can check it, and nothing is stored.
import { createCipheriv, createDecipheriv, createHmac, randomBytes, timingSafeEqual } from "node:crypto";
import type { Page, PageRequest } from "../../api/calls.js";
import { invalid } from "../../model/errors.js";
import { denied } from "./scope.js";

const SIGNATURE_LENGTH = 22;
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

export class Seals {
  readonly #leaseKey: Buffer;
  readonly #pageKey: Buffer;

  constructor(secret: string) {
    this.#leaseKey = createHmac("sha256", secret).update("lease").digest();
    this.#pageKey = createHmac("sha256", secret).update("page").digest();
  }

  /** Marks a lease as claimed with this key, which shows its queue to be allowed without reading the task. */
  signLease(lease: string): string {
    return createHmac("sha256", this.#leaseKey).update(lease).digest("base64url").slice(0, SIGNATURE_LENGTH) + lease;
  }

  openLease(signed: string): string {
    const lease = signed.slice(SIGNATURE_LENGTH);
    const [given, expected] = [Buffer.from(signed), Buffer.from(this.signLease(lease))];
    if (given.length === expected.length && timingSafeEqual(given, expected)) return lease;
    throw denied("use a lease that it did not claim");
  }

  /** A page token names the last record that was read, which may be one that the key must not see. */
  async page<Item>(
    { pageToken }: PageRequest,
    read: (token: string | undefined) => Promise<Page<Item>>,
  ): Promise<Page<Item>> {
    const { items, nextPageToken } = await read(pageToken ? this.#decrypt(pageToken) : undefined);
    return { items, nextPageToken: nextPageToken && this.#encrypt(nextPageToken) };
  }

  #encrypt(text: string): string {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv("aes-256-gcm", this.#pageKey, nonce);
    return Buffer.concat([nonce, cipher.update(text), cipher.final(), cipher.getAuthTag()]).toString("base64url");
  }

  #decrypt(token: string): string {
    const bytes = Buffer.from(token, "base64url");
    try {
      const decipher = createDecipheriv("aes-256-gcm", this.#pageKey, bytes.subarray(0, NONCE_BYTES), {
        authTagLength: TAG_BYTES,
      });
      decipher.setAuthTag(bytes.subarray(-TAG_BYTES));
      return Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]).toString();
    } catch {
      throw invalid("pageToken", "is not one that this key was given: pass the last page's token unchanged");
    }
  }
}
