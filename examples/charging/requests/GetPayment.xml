<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Body>
    <GetPayment xmlns="urn:example:charging">
      <reference>sample-1</reference>
    </GetPayment>
  </soap:Body>
</soap:Envelope>
