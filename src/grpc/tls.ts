import { ChannelCredentials, ServerCredentials } from "@grpc/grpc-js";
import { type ClientTls, secureContext, type ServerTls, toBuffer } from "../access/tls.js";

export type { ClientTls, ServerTls };

export function serverCredentials(tls: ServerTls | undefined): ServerCredentials {
  if (tls === undefined) return ServerCredentials.createInsecure();
  secureContext({ ...tls, ca: tls.clientCa });
  const pair = { cert_chain: Buffer.from(tls.cert), private_key: Buffer.from(tls.key) };
  return ServerCredentials.createSsl(toBuffer(tls.clientCa) ?? null, [pair], tls.clientCa !== undefined);
}

export function clientCredentials(tls: ClientTls | undefined): ChannelCredentials {
  return tls ? ChannelCredentials.createFromSecureContext(secureContext(tls)) : ChannelCredentials.createInsecure();
}
