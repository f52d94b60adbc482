// The floor under a unary call: grpc-js handing the request's bytes back, with no decoding.
import { Server, ServerCredentials } from "@grpc/grpc-js";

const same = (bytes) => bytes;
const echo = { path: "/baton.v1.TaskService/AddTask", requestDeserialize: same, responseSerialize: same };
const server = new Server();
server.addService({ echo }, { echo: (call, answer) => answer(null, call.request) });
server.bindAsync("127.0.0.1:0", ServerCredentials.createInsecure(), (error, port) => {
  if (error) throw error;
  console.log(`Serving gRPC on 127.0.0.1:${port}`);
});
