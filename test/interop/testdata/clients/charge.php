<?php
// Usage: php charge.php WSDL_URL. Charges an account, and then too much.
$client = new SoapClient($argv[1], ["cache_wsdl" => WSDL_CACHE_NONE, "login" => "shop", "password" => "secret",
    "compression" => SOAP_COMPRESSION_GZIP | 6]);
$receipt = $client->ChargeAmount(["msisdn" => "15555550142", "amount" => "1.25", "reference" => "é-1"]);
echo "balance $receipt->balance $receipt->reference\n";
try {
    $client->ChargeAmount(["msisdn" => "15555550142", "amount" => "1000", "reference" => "é-2"]);
} catch (SoapFault $error) {
    $fault = $error->detail->ChargingFault;
    echo "fault $fault->code ", $fault->resultCode + 1, "\n";
}
