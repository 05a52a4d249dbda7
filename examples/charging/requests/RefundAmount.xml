<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Body>
    <RefundAmount xmlns="urn:example:charging">
      <msisdn>15555550142</msisdn>
      <amount>2.50</amount>
      <reference>sample-1</reference>
    </RefundAmount>
  </soap:Body>
</soap:Envelope>
