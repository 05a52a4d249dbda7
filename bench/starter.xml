<?xml version="1.0" encoding="UTF-8"?>
<soapenv:Envelope xmlns:soapenv="http://schemas.xmlsoap.org/soap/envelope/" xmlns:ch="urn:example:charging">
  <soapenv:Header/>
  <soapenv:Body>
    <ch:ChargeAmount>
      <ch:msisdn>15555550142</ch:msisdn>
      <ch:amount>1.25</ch:amount>
      <ch:reference>order-2026-000123</ch:reference>
    </ch:ChargeAmount>
  </soapenv:Body>
</soapenv:Envelope>
