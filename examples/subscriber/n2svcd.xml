<?xml version="1.0" encoding="utf-8"?>
<n2svcd>
  <applications>
    <application name="SOAP" module="SoapServerApp">
      <parameters>
        <parameter name="local_host" value="${SOAP_HOST:-127.0.0.1}"/>
        <parameter name="local_port" value="${SOAP_PORT:-7077}"/>
      </parameters>
      <config><handlers><handler application="Logic"/></handlers></config>
    </application>

    <application name="Logic" module="LogicApp">
      <parameters>
        <parameter name="default_diameter_app_name" value="OCS"/>
        <parameter name="diameter_app_name_hss" value="HSS"/>
      </parameters>
      <config>
        <services>
          <service module="SoapServerApp::SoapLuaService" script_dir="scripts"/>
          <service module="DiameterApp::DiameterLuaService" script_dir="peers"/>
        </services>
        <agents><agent module="DiameterApp::DiameterLuaAgent"/></agents>
      </config>
    </application>

    <application name="OCS" module="DiameterApp">
      <parameters>
        <parameter name="remote_host" value="${OCS_HOST:-127.0.0.1}"/>
        <parameter name="remote_port" value="${OCS_PORT:-3868}"/>
        <parameter name="origin_host" value="${ORIGIN_HOST:-gateway.example.net}"/>
        <parameter name="auth_application_id" value="16777302"/>
      </parameters>
      <config><handlers><handler app_id="16777302" application="Logic"/></handlers></config>
    </application>

    <application name="HSS" module="DiameterApp">
      <parameters>
        <parameter name="remote_host" value="${HSS_HOST:-127.0.0.1}"/>
        <parameter name="remote_port" value="${HSS_PORT:-3869}"/>
        <parameter name="origin_host" value="${ORIGIN_HOST:-gateway.example.net}"/>
        <parameter name="auth_application_id" value="16777217"/>
      </parameters>
    </application>

    <application name="Manage" module="ManageApp">
      <parameters><parameter name="http_port" value="${ADMIN_PORT:-8088}"/></parameters>
    </application>
  </applications>
</n2svcd>
