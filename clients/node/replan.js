// Creates a chain, commits a plan, reports an outage and prints the new plan, with nothing but the .proto files.
//   npm ci && node replan.js
import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import grpc from "@grpc/grpc-js";
import protoLoader from "@grpc/proto-loader";

const inCheckout = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

const definition = protoLoader.loadSync(["chainplan/v1/chain_service.proto", "chainplan/v1/event_service.proto"], {
  includeDirs: [inCheckout("protos")],
  enums: String,
  defaults: true,
});
const { ChainService, EventService } = grpc.loadPackageDefinition(definition).chainplan.v1;

const server = process.env.CHAINPLAN_SERVER ?? "127.0.0.1:50051";
const credentials = grpc.credentials.createInsecure(); // or createSsl(...)
const chains = new ChainService(server, credentials);
const events = new EventService(server, credentials);
const metadata = new grpc.Metadata();
if (process.env.CHAINPLAN_TOKEN) metadata.set("authorization", `Bearer ${process.env.CHAINPLAN_TOKEN}`);

// A changing call that is repeated with the same request id has no second effect.
const call = (client, method, request) =>
  promisify(client[method].bind(client))({ requestId: randomUUID(), ...request }, metadata);
const publish = (data) => call(events, "publishEvent", { event: { id: randomUUID(), source: "node-example", ...data } });

async function printPlan(title, chainId, revision) {
  const { plan } = await call(chains, "getPlan", { chainId, revision });
  console.log(`${title}: ${plan.makespan} days for ${plan.cost} EUR`);
  for (const { task, enterprise } of plan.assignments) console.log(`  ${task} at ${enterprise}`);
}

async function nextRevision(chainId, afterRevision) {
  const watch = chains.watchChain({ chainId, afterRevision }, metadata);
  for await (const { summary } of watch) {
    watch.cancel();
    return summary.revision;
  }
  throw new Error("the service ended the watch");
}

async function main() {
  const chainId = `node-${randomUUID().slice(0, 8)}`;
  const problem = JSON.parse(readFileSync(inCheckout("examples/gearbox.json"), "utf8"));
  const { chain } = await call(chains, "createChain", { chainId, problem });
  const windowId = `${chainId}-outage`;
  try {
    const planId = chain.planSet.recommendedPlanId;
    const { summary } = await call(chains, "commitPlan", { chainId, planId, revision: chain.revision });
    await printPlan("Committed", chainId, summary.revision);

    await publish({ capacityChanged: { enterprise: "mill", slots: 0, windowId, reason: "spindle failure" } });
    await printPlan("Without the mill", chainId, await nextRevision(chainId, summary.revision));
  } finally {
    // An outage reaches every chain with the mill, later ones too, so take it back.
    await publish({ capacityChanged: { enterprise: "mill", windowId, cancelled: true } });
    await call(chains, "deleteChain", { chainId });
  }
}

try {
  await main();
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  chains.close();
  events.close();
}
