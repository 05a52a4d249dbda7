store:
  volume: {enabled: true, size: 5Gi, storageClassName: fast}
admin:
  password: {secret: admin, key: password}
  strictReadiness: false
soap:
  authenticate: who
  accessLog: true
  limits: {maxRequestBytes: 2000, maxBytesInFlight: 100000000, maxConnections: 9000}
  validation: lenient
  understands: [Token, "{urn:x}Trace"]
  responsePrefix: ns1
  users:
    - {name: shop, id: old-shop, rate: 0.001, burst: 2, maxConcurrent: 5, referenceDays: 30, refunds: unbounded}
logic:
  globals: {SITE: north}
libraries:
  files:
    who.lua: return function(request) return request.http_headers["x-partner"] end
scripts:
  files:
    Hold.lua: |
      ---@param args { n: integer }
      ---@return { status: string }
      return function(args)
          require("tollbridge.timer").set("t", 0, "Tick")
          return { status = require("tollbridge.credit").reserve({ msisdn = "15555550142", units = args.n }).status }
      end
timerScripts:
  maxConcurrent: 4
  files:
    Tick.lua: return function() print("tick in " .. SITE) end
peerScripts:
  files:
    Re-Auth-Request.lua: return function() print("asked in " .. SITE) end
