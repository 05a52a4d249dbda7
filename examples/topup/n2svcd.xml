<?xml version="1.0" encoding="utf-8"?>
<n2svcd>
  <applications>
    <application name="SOAP" module="SoapServerApp">
      <parameters>
        <parameter name="local_host" value="${SOAP_HOST:-127.0.0.1}"/>
        <parameter name="local_port" value="${SOAP_PORT:-7077}"/>
      </parameters>
      <config>
        <handlers>
          <handler application="Logic" namespace="urn:example:topup" json="yes"/>
        </handlers>
      </config>
    </application>

    <application name="Logic" module="LogicApp">
      <parameters>
        <parameter name="default_diameter_app_name" value="OCS"/>
        <parameter name="lua_lib_path" value="lib"/>
        <parameter name="trace_level" value="${TRACE_LEVEL:-0}"/>
      </parameters>
      <config>
        <services>
          <service module="SoapServerApp::SoapLuaService" script_dir="scripts"/>
        </services>
        <agents>
          <agent module="DiameterApp::DiameterLuaAgent"/>
        </agents>
      </config>
    </application>

    <application name="OCS" module="DiameterApp">
      <parameters>
        <parameter name="remote_host" value="${OCS_HOST:-127.0.0.1}"/>
        <parameter name="remote_port" value="${OCS_PORT:-3868}"/>
        <parameter name="origin_host" value="${ORIGIN_HOST:-gateway.example.net}"/>
      </parameters>
    </application>

    <application name="Store" module="StoreApp">
      <parameters>
        <parameter name="url" value="${REPLAY_STORE:-sqlite:${STATE_DIRECTORY:-data}/tollbridge.db}"/>
      </parameters>
      <config>
        <!-- A top-up gives money that no payment took, so only a limit bounds it. -->
        <limits>
          <limit currency="EUR" max_amount="100.00" per_day="200.00"/>
        </limits>
      </config>
    </application>

    <application name="Manage" module="ManageApp">
      <parameters>
        <parameter name="http_host" value="${ADMIN_HOST:-127.0.0.1}"/>
        <parameter name="http_port" value="${ADMIN_PORT:-8088}"/>
        <parameter name="admin_password" value="${ADMIN_PASSWORD:-}"/>
      </parameters>
    </application>
  </applications>
</n2svcd>
