// Usage: node solve.cjs HOST:PORT PROTO_FOLDER... < request.json
const fs = require("fs");
const grpc = require("@grpc/grpc-js");
const loader = require("@grpc/proto-loader");

const [address, ...includeDirs] = process.argv.slice(2);
const definition = loader.loadSync("limitedstop/v1/planner.proto", {
  includeDirs,
  enums: String,
});
const { Planner } = grpc.loadPackageDefinition(definition).limitedstop.v1;
const client = new Planner(address, grpc.credentials.createInsecure());
client.solveStream(JSON.parse(fs.readFileSync(0, "utf8"))).on("data", (event) => {
  if (event.result) console.log(JSON.stringify(event.result));
});
