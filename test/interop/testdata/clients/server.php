<?php
// A SOAP server, for PHP's own web server.
function Add($a, $b) {
    if ($b < 0) {
        throw new SoapFault("Client", "b is négative", null, (object) ["limit" => 0]);
    }
    return $a + $b;
}

function Note($text) {
    return (object) ["text" => $text, "action" => $_SERVER["HTTP_SOAPACTION"]];
}

$server = new SoapServer(null, ["uri" => "urn:example:sums"]);
$server->addFunction(["Add", "Note"]);
$server->handle();
