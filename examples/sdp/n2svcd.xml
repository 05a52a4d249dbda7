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
          <handler application="Logic" namespace="urn:example:charging" authenticate="partners"/>
        </handlers>
        <!-- lib/partners.lua says who the caller is. This says how much it may do. -->
        <users>
          <user name="000201" rate="50"/>
          <user name="000202" rate="5" burst="10"/>
        </users>
      </config>
    </application>

    <application name="Logic" module="LogicApp">
      <parameters>
        <parameter name="default_diameter_app_name" value="OCS"/>
        <parameter name="lua_lib_path" value="lib"/>
      </parameters>
      <config>
        <services>
          <service module="SoapServerApp::SoapLuaService" script_dir="scripts">
            <globals>
              <global name="PASSWORD_000201" value="${PASSWORD_000201:-}"/>
              <global name="PASSWORD_000202" value="${PASSWORD_000202:-}"/>
            </globals>
          </service>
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
        <parameter name="url" value="${REPLAY_STORE:-sqlite:data/tollbridge.db}"/>
      </parameters>
    </application>

    <application name="Manage" module="ManageApp">
      <parameters>
        <parameter name="http_port" value="${ADMIN_PORT:-8088}"/>
      </parameters>
    </application>
  </applications>
</n2svcd>
