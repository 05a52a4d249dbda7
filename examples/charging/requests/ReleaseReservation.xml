<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Body>
    <ReleaseReservation xmlns="urn:example:charging">
      <reservation>PASTE-THE-ID-FROM-ReserveAmount</reservation>
    </ReleaseReservation>
  </soap:Body>
</soap:Envelope>
