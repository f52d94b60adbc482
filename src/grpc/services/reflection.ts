import { readFileSync } from "node:fs";
import { BinaryReader } from "@bufbuild/protobuf/wire";
import { ReflectionService } from "@grpc/reflection";

/** Serves the descriptors as buf built them. Read through proto-loader, they would lose their files and comments. */
export function reflectionService(): ReflectionService {
  const set = new BinaryReader(readFileSync(new URL("../../gen/descriptors.binpb", import.meta.url)));
  const files: Buffer[] = [];
  // A FileDescriptorSet has one field: its files.
  while (set.pos < set.len) {
    set.tag();
    files.push(Buffer.from(set.bytes()));
  }
  return new ReflectionService({
    all: { format: "Protocol Buffer 3 DescriptorProto", type: {}, fileDescriptorProtos: files },
  });
}
