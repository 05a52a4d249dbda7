// Charges through the types that openapi-typescript has generated into api.ts.
import createClient from "openapi-fetch";
import type { paths } from "./api";

async function main(baseUrl: string) {
  const client = createClient<paths>({ baseUrl, headers: { Authorization: "Basic " + btoa("shop:secret") } });
  const charge = (amount: string, reference: string) =>
    client.POST("/ChargeAmount", { body: { msisdn: "15555550142", amount, reference } });

  const { data } = await charge("1.25", "é-1");
  const balance: string | undefined = data?.balance;
  console.log("balance", balance, data?.reference);

  const { error } = await charge("99", "2");
  const outcome: "not_carried_out" | "unknown" | undefined = error?.outcome;
  if (error?.fault?.ChargingFault?.code === "InsufficientFunds") {
    console.log("fault InsufficientFunds", error.fault.ChargingFault.resultCode, outcome);
  }
}

declare const process: { argv: string[] };
main(process.argv[2]);
