version: v2
plugins:
  - local: protoc-gen-ts_proto
    out: src/gen
    strategy: all
    opt:
      - outputServices=grpc-js
      - outputJsonMethods=false
      - outputPartialMethods=false
      - esModuleInterop=true
      - importSuffix=.js
      - oneof=unions-value
      - removeEnumPrefix=true
      - unrecognizedEnum=false
      - annotateFilesWithVersion=false
      # Any value on the wire must decode, so that a bad one can be refused by name.
      - forceLong=bigint
      - useDate=false
      # A plain object would drop a key called __proto__.
      - useMapType=true
