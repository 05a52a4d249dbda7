<?php
// Usage: php replies.php WSDL_URL FOLDER. Sends each NAME.xml as that operation's request, and prints the response as PHP reads it.
class Replaying extends SoapClient
{
    public string $envelope = "";

    public function __doRequest(string $request, string $location, string $action, int $version, bool $oneWay = false): ?string
    {
        return parent::__doRequest($this->envelope, $location, $action, $version, $oneWay);
    }
}

$client = new Replaying($argv[1], ["cache_wsdl" => WSDL_CACHE_NONE]);
foreach (glob($argv[2] . "/*.xml") as $file) {
    $client->envelope = file_get_contents($file);
    echo basename($file, ".xml"), " ", json_encode($client->__soapCall(basename($file, ".xml"), [])), "\n";
}
