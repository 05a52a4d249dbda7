<?xml version="1.0" encoding="utf-8"?>
<!-- The variables are set in the file "environment". After an edit, run: tollbridge check -->
<n2svcd>
  <applications>
    <application name="SOAP" module="SoapServerApp">
      <parameters>
        <parameter name="local_host" value="${SOAP_HOST:-127.0.0.1}"/>
        <parameter name="local_port" value="${SOAP_PORT:-7077}"/>
        <parameter name="anonymous" value="${SOAP_ANONYMOUS:-no}"/>
        <parameter name="access_log" value="/var/log/tollbridge/access.log"/>
      </parameters>
      <config>
        <handlers>
          <handler application="Logic" namespace="urn:example:charging" json="yes"/>
        </handlers>
      </config>
    </application>

    <!-- To serve a partner's own API, see docs/rest.md. Also add the RestLuaService below.
    <application name="REST" module="RestServerApp">
      <parameters>
        <parameter name="local_host" value="${REST_HOST:-127.0.0.1}"/>
        <parameter name="local_port" value="${REST_PORT:-8080}"/>
        <parameter name="access_log" value="/var/log/tollbridge/access.log"/>
      </parameters>
      <config>
        <handlers>
          <handler application="Logic"/>
        </handlers>
      </config>
    </application>
    -->

    <application name="Logic" module="LogicApp">
      <parameters>
        <parameter name="default_diameter_app_name" value="OCS"/>
        <parameter name="lua_lib_path" value="lib"/>
        <parameter name="edr_file" value="/var/log/tollbridge/records.jsonl"/>
        <parameter name="trace_level" value="${TRACE_LEVEL:-0}"/>
      </parameters>
      <config>
        <services>
          <service module="SoapServerApp::SoapLuaService" script_dir="scripts"/>
          <!-- <service module="RestServerApp::RestLuaService" script_dir="rest"/> -->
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
        <parameter name="url" value="${REPLAY_STORE:-sqlite:/var/lib/tollbridge/tollbridge.db}"/>
        <parameter name="history_days" value="${HISTORY_DAYS:-90}"/>
      </parameters>
      <!-- Caps for each subscriber: see docs/limits.md.
      <config>
        <limits>
          <limit currency="EUR" max_amount="50.00" per_month="300.00"/>
        </limits>
      </config>
      -->
    </application>

    <!-- Files to bill from: see docs/finance.md. Put the collector's user into the group tollbridge.
    <application name="EDR" module="EdrApp">
      <parameters>
        <parameter name="default_edr_directory" value="/var/spool/tollbridge"/>
      </parameters>
      <config>
        <streams>
          <stream key="payments" format="csv"/>
        </streams>
      </config>
    </application>
    -->

    <application name="Manage" module="ManageApp">
      <parameters>
        <parameter name="http_host" value="${ADMIN_HOST:-127.0.0.1}"/>
        <parameter name="http_port" value="${ADMIN_PORT:-8088}"/>
        <parameter name="admin_password" value="${ADMIN_PASSWORD:-}"/>
        <parameter name="ssl" value="${ADMIN_SSL:-no}"/>
        <parameter name="ssl.SSL_cert_file" value="admin.crt"/>
        <parameter name="ssl.SSL_key_file" value="admin.key"/>
      </parameters>
      <!-- Give each person a name, so that a settlement shows who made it. A viewer can change nothing.
      <config>
        <operators>
          <operator name="anna" role="settler" password_hash_file="anna.hash"/>
          <operator name="support" role="viewer" password_hash_file="support.hash"/>
        </operators>
      </config>
      -->
    </application>
  </applications>
</n2svcd>
