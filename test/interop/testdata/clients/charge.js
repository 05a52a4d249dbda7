// Usage: node charge.js WSDL_URL. Charges an account, and then too much.
const soap = require("soap");

async function main() {
  const client = await soap.createClientAsync(process.argv[2]);
  client.setSecurity(new soap.WSSecurity("shop", "secret", { hasNonce: true, mustUnderstand: true }));
  const [receipt] = await client.ChargeAmountAsync({ msisdn: "15555550142", amount: "1.25", reference: "é-1" });
  console.log("balance", receipt.balance, receipt.reference);
  try {
    await client.ChargeAmountAsync({ msisdn: "15555550142", amount: "1000", reference: "é-2" });
  } catch (error) {
    const fault = error.root.Envelope.Body.Fault.detail.ChargingFault;
    console.log("fault", fault.code, Number(fault.resultCode) + 1);
  }
}

main();
