<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Body>
    <CheckBalance xmlns="urn:example:charging">
      <msisdn>15555550142</msisdn>
    </CheckBalance>
  </soap:Body>
</soap:Envelope>
