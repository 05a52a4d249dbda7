<?php
// Usage: php encoded.php WSDL_URL. Makes an rpc/encoded and an rpc/literal call.
$client = new SoapClient($argv[1], ["cache_wsdl" => WSDL_CACHE_NONE]);
echo json_encode([$client->Sum([40, 2], "é"), $client->Add(1, 2)]), "\n";
