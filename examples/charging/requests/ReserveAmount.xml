<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Body>
    <ReserveAmount xmlns="urn:example:charging">
      <msisdn>15555550142</msisdn>
      <amount>10.00</amount>
      <reference>sample-3</reference>
    </ReserveAmount>
  </soap:Body>
</soap:Envelope>
