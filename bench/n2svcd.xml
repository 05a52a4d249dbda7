<?xml version="1.0" encoding="utf-8"?>
<n2svcd>
  <applications>
    <application name="SOAP-SERVER" module="SoapServerApp">
      <parameters>
        <parameter name="local_host" value="127.0.0.1"/>
        <parameter name="local_port" value="${SOAP_PORT:-17077}"/>
      </parameters>
      <config><handlers><handler application="Logic" wsdl="${WSDL:-}"/></handlers></config>
    </application>
    <application name="Logic" module="LogicApp">
      <parameters>
        <parameter name="default_diameter_app_name" value="OCS"/>
      </parameters>
      <config>
        <services><service module="SoapServerApp::SoapLuaService" script_dir="scripts"/></services>
        <agents><agent module="DiameterApp::DiameterLuaAgent"/></agents>
      </config>
    </application>
    <application name="OCS" module="DiameterApp">
      <parameters>
        <parameter name="remote_host" value="127.0.0.1"/>
        <parameter name="remote_port" value="13868"/>
        <parameter name="origin_host" value="gw.example.net"/>
        <parameter name="origin_realm" value="example.net"/>
      </parameters>
    </application>
    <application name="Manage" module="ManageApp">
      <parameters>
        <parameter name="http_port" value="${ADMIN_PORT:-18088}"/>
        <parameter name="admin_password" value="${ADMIN_PASSWORD}"/>
      </parameters>
    </application>
  </applications>
</n2svcd>
