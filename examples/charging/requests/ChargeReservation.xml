<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Body>
    <ChargeReservation xmlns="urn:example:charging">
      <reservation>PASTE-THE-ID-FROM-ReserveAmount</reservation>
      <amount>2.50</amount>
      <reference>sample-4</reference>
    </ChargeReservation>
  </soap:Body>
</soap:Envelope>
