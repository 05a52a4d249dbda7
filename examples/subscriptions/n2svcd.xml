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
          <handler application="Logic" namespace="urn:example:subscriptions" json="yes"/>
        </handlers>
      </config>
    </application>

    <application name="Logic" module="LogicApp">
      <parameters>
        <parameter name="default_diameter_app_name" value="OCS"/>
        <parameter name="default_rest_app_name" value="Partner"/>
        <parameter name="lua_lib_path" value="lib"/>
        <parameter name="trace_level" value="${TRACE_LEVEL:-0}"/>
      </parameters>
      <config>
        <services>
          <service module="SoapServerApp::SoapLuaService" script_dir="scripts"/>
          <service module="StoreApp::TimerLuaService" script_dir="timers"/>
        </services>
        <agents>
          <agent module="DiameterApp::DiameterLuaAgent"/>
          <agent module="RestClientApp::RestLuaAgent"/>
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

    <application name="Partner" module="RestClientApp">
      <parameters>
        <parameter name="remote_host" value="${PARTNER_HOST:-127.0.0.1}"/>
        <parameter name="remote_port" value="${PARTNER_PORT:-8080}"/>
        <parameter name="path" value="/notifications"/>
        <parameter name="ssl" value="${PARTNER_SSL:-no}"/>
        <!-- Make one with: openssl rand -base64 32. Without it, notifications are not signed. -->
        <parameter name="signing_secret_file" value="${SIGNING_SECRET_FILE:-}"/>
      </parameters>
    </application>

    <application name="Store" module="StoreApp">
      <parameters>
        <parameter name="url" value="${REPLAY_STORE:-sqlite:${STATE_DIRECTORY:-data}/tollbridge.db}"/>
      </parameters>
      <config>
        <limits>
          <limit currency="EUR" per_month="20.00"/>
        </limits>
      </config>
    </application>

    <application name="Manage" module="ManageApp">
      <parameters>
        <parameter name="http_host" value="${ADMIN_HOST:-127.0.0.1}"/>
        <parameter name="http_port" value="${ADMIN_PORT:-8088}"/>
        <parameter name="admin_password" value="${ADMIN_PASSWORD:-}"/>
        <parameter name="ssl" value="${ADMIN_SSL:-no}"/>
        <parameter name="ssl.SSL_cert_file" value="${ADMIN_CERT_FILE:-admin.crt}"/>
        <parameter name="ssl.SSL_key_file" value="${ADMIN_KEY_FILE:-admin.key}"/>
      </parameters>
    </application>
  </applications>
</n2svcd>
