<?xml version="1.0" encoding="utf-8"?>
<!-- CAMARA's Carrier Billing 0.5 and Carrier Billing Refund 0.3.
     It leaves out the one-time code (validatePayment), and notifications to a caller's own address (sink). -->
<n2svcd>
  <applications>
    <application name="CAMARA" module="RestServerApp">
      <parameters>
        <parameter name="local_host" value="${REST_HOST:-127.0.0.1}"/>
        <parameter name="local_port" value="${REST_PORT:-8080}"/>
      </parameters>
      <config>
        <!-- Add your <users>, and a <jwt> for their tokens, before you serve other machines. -->
        <handlers>
          <handler application="Logic" on_error="errors" echo_headers="x-correlator"/>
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
          <service module="RestServerApp::RestLuaService" script_dir="scripts">
            <triggers>
              <trigger method="POST" path="/carrier-billing/v0.5/payments" script_name="CreatePayment"/>
              <trigger method="GET" path="/carrier-billing/v0.5/payments" script_name="RetrievePayments"/>
              <trigger method="GET" path="/carrier-billing/v0.5/payments/{paymentId}" script_name="RetrievePayment"/>
              <trigger method="POST" path="/carrier-billing/v0.5/payments/prepare" script_name="PreparePayment"/>
              <trigger method="POST" path="/carrier-billing/v0.5/payments/{paymentId}/confirm" script_name="ConfirmPayment"/>
              <trigger method="POST" path="/carrier-billing/v0.5/payments/{paymentId}/cancel" script_name="CancelPayment"/>
              <trigger method="POST" path="/carrier-billing-refund/v0.3/payments/{paymentId}/refunds" script_name="CreateRefund"/>
              <trigger method="GET" path="/carrier-billing-refund/v0.3/payments/{paymentId}/refunds" script_name="RetrieveRefunds"/>
              <trigger method="GET" path="/carrier-billing-refund/v0.3/payments/{paymentId}/refunds/{refundId}" script_name="RetrieveRefund"/>
              <trigger method="GET" path="/carrier-billing-refund/v0.3/payments/{paymentId}/refunds/remaining-amount" script_name="RetrieveRemainingAmount"/>
            </triggers>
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
        <parameter name="url" value="${REPLAY_STORE:-sqlite:${STATE_DIRECTORY:-data}/tollbridge.db}"/>
      </parameters>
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
