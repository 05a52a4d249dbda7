<?xml version="1.0" encoding="utf-8"?>
<!-- The AVPs of 3GPP TS 29.329 that GetProfile needs, in go-diameter's format. -->
<diameter>
  <application id="16777217" type="auth" name="Sh">
    <avp name="User-Identity" code="700" vendor-id="10415" must="M,V"><data type="Grouped"/></avp>
    <avp name="Sh-User-Data" code="702" vendor-id="10415" must="M,V"><data type="OctetString"/></avp>
    <avp name="Data-Reference" code="703" vendor-id="10415" must="M,V">
      <data type="Enumerated">
        <item code="0" name="RepositoryData"/>
        <item code="10" name="IMSPublicIdentity"/>
        <item code="11" name="IMSUserState"/>
        <item code="17" name="MSISDN"/>
      </data>
    </avp>
    <avp name="Public-Identity" code="601" vendor-id="10415" must="M,V"><data type="UTF8String"/></avp>
  </application>
</diameter>
