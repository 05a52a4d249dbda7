// Pays, reads, refunds and retries through the types that openapi-typescript has generated from CAMARA's documents.
import createClient from "openapi-fetch";
import type { paths as Payments } from "./carrier-billing";
import type { components, paths as Refunds } from "./carrier-billing-refund";

async function main(root: string, authorization: string) {
  const headers = { Authorization: authorization };
  const payments = createClient<Payments>({ baseUrl: root + "carrier-billing/v0.5", headers });
  const refunds = createClient<Refunds>({ baseUrl: root + "carrier-billing-refund/v0.3", headers });
  const phoneNumber = "+15555550142";
  const price = (amount: number) => ({ chargingInformation: { amount, currency: "EUR", description: "A game" } });
  const order = (amount: number, name: string) => ({
    body: { amountTransaction: { phoneNumber, clientCorrelator: name, referenceCode: name, paymentAmount: price(amount) } },
  });

  const pay = async () => (await payments.POST("/payments", order(19.9, "p1"))).data!;
  const paid = await pay();
  console.log(`paid ${paid.paymentStatus}, once ${(await pay()).paymentId === paid.paymentId}`);

  const params = { path: { paymentId: paid.paymentId } };
  const read = (await payments.GET("/payments/{paymentId}", { params })).data!;
  console.log("read", read.amountTransaction.paymentAmount.chargingInformation.amount);

  const body: components["schemas"]["CreatePartialRefund"] = {
    type: "partial",
    amountTransaction: { clientCorrelator: "r1", referenceCode: "r1", refundAmount: price(4.1) },
  };
  const refund = async () => (await refunds.POST("/payments/{paymentId}/refunds", { params, body })).data!;
  const refunded = await refund();
  console.log(`refunded ${refunded.refundStatus}, once ${(await refund()).refundId === refunded.refundId}`);
  console.log("left", (await refunds.GET("/payments/{paymentId}/refunds/remaining-amount", { params })).data!.amount);

  const statuses = [];
  for (const name of ["p2", "p3", "p2"]) {
    const { paymentId } = (await payments.POST("/payments/prepare", order(2.5, name))).data!;
    const confirm = { params: { path: { paymentId } }, body: { phoneNumber } };
    statuses.push((await payments.POST("/payments/{paymentId}/confirm", confirm)).response.status);
  }
  console.log("confirmed", ...statuses);
}

declare const process: { argv: string[] };
main(process.argv[2], process.argv[3]);
