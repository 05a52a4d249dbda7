// Verifies a delivery with the Standard Webhooks library. The arguments are the secret, the content, and the headers as JSON.
const { Webhook } = require("standardwebhooks");

const [secret, content, headers] = process.argv.slice(2);
console.log("verified", new Webhook(secret).verify(content, JSON.parse(headers)).note);
