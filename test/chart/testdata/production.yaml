replicaCount: 2
store:
  url: {secret: store, key: url}
soap:
  namespace: urn:a&b
  parameters: {max_request_bytes: 2097152, trusted_proxies: 127.0.0.0/8}
  tls: {existingSecret: soap, clientCertificates: optional}
  users:
    - {name: "a&b <shop>", password: {secret: partners, key: shop}, operations: [Show]}
    - {name: portal, passwordHash: {secret: partners, key: portal}}
admin:
  password: {secret: admin, key: password}
logic:
  scriptTimeout: 2.5
  globals:
    ODD: "\"'&<]]>${HOME}$(POD_NAME) {{ .Values }}\n\tend"
    LIMIT: 15555550142
scripts:
  files:
    Show.lua: |
      local diameter = require "n2.n2svcd.diameter_client"
      return function(_, request)
          local answer = diameter.request("User-Data", { { name = "Custom-1", value = 1 }, { name = "Colour", value = 2 } }, true, { route = "hss" })
          return { odd = ODD, limit = LIMIT, text = require "util.text", user = request.user, result = answer.result_code }
      end
libraries:
  files:
    util.text.lua: return "<&'{{ x }}>"
dictionaries:
  files:
    own.xml: <diameter><application id="1"><avp name="Colour" code="9002"><data type="Unsigned32"/></avp></application></diameter>
diameter:
  originRealm: gw.example.org
  peers:
    - {host: ocs1.example.net, port: 5658, priority: 0}
    - {host: ocs2.example.net}
  tls: {enabled: true, caSecret: ocs, clientSecret: ocs}
  routes:
    hss:
      peers: [{host: hss.example.net}]
      parameters: {auth_application_id: 16777217, retransmit: false}
      avps: [{name: Custom-1, code: 4000000001, vendor_id: 32473, type: Unsigned32, mandatory: true}]
      dictionaries: [own.xml]
resources:
  limits: {memory: 1.5Gi}
