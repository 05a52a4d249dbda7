# With these defaults the chart runs the charging example against a simulated OCS.

# More than one needs store.url.
replicaCount: 1
# Checks and applies the other values, but runs no gateway. Use it to change the store, or to upgrade from a release before 0.4.0.
stopped: false

image:
  # Build it from the Dockerfile and push it to a registry of your own.
  repository: tollbridge
  # Defaults to the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
# The image has a whole project in /etc/n2svcd, from the Dockerfile that "tollbridge init" writes.
# The project's own n2svcd.xml and folders are then used, and the chart makes none.
projectInImage: false
imagePullSecrets: []
fullnameOverride: ""

logFormat: json
# How long a stopping pod still takes requests while it is being removed from the Service.
shutdownNoticeSeconds: 10

soap:
  port: 7077
  # Of a generated WSDL.
  namespace: ""
  # Further SoapServerApp parameters, such as public_url or trusted_proxies.
  parameters: {}
  tls:
    # A Secret with tls.crt and tls.key. Naming one turns HTTPS on.
    existingSecret: ""
    # none, optional or required. The last two need ca.crt in the Secret.
    clientCertificates: none
  # Each has a name, and one of password, passwordHash, passwordFile and passwordHashFile as {secret, key}.
  # The last two follow a change of the Secret with no restart.
  # A user may also have id, operations, rate, burst, maxConcurrent, referenceDays and refunds (bounded or unbounded).
  users: []
  #  - name: shop
  #    passwordHashFile: {secret: partners, key: shop}
  #    operations: [ChargeAmount]
  #    rate: 50
  # Lets anyone who reaches the Service call. With a real peer, set this, or users, authenticate or required client certificates.
  anonymous: false
  # The id under which anonymous callers' keys and payments are kept.
  anonymousId: ""
  # A module under libraries that says who the caller is. With it, users need no password.
  authenticate: ""
  # Writes a line of JSON for each call to standard output, beside the event records.
  accessLog: false
  # For each pod. 0 means the gateway's default.
  limits:
    maxRequestBytes: 0
    maxBytesInFlight: 0
    maxConnections: 0
  # normal, strict or lenient.
  validation: ""
  # Headers that the WSDL does not declare, and that your scripts handle.
  understands: []
  responsePrefix: ""
  # Also serves each operation as JSON.
  json: false
  # Accepts bearer tokens, each of which names one of the users. Those then need no password.
  jwt: {}
  #  {jwksUrl: "https://id.example.net/keys", issuer: "https://id.example.net", audience: tollbridge, userClaim: sub}

# A partner's own API, served by restScripts. It shares the users, tokens, TLS, limits and access log of soap.
rest:
  # Opens the port for a RestServerApp in an n2svcd.xml of your own. With restScripts it is always open.
  enabled: false
  # Of the pods and of the Service.
  port: 8080
  # Without any, the last segment of a path names the script.
  triggers: []
  #  - {method: POST, path: "/payments/{id}/confirm", script: ConfirmPayment}
  # A module under libraries that words the gateway's own faults.
  onError: ""
  echoHeaders: []
  # Further RestServerApp parameters, such as trusted_proxies.
  parameters: {}

# Where payments, replay keys, unknown outcomes, reservations, timers and scripts' values are kept. Choose url or volume.
# Only the simulator runs with neither. Its one pod then has SQLite in a folder that is deleted with the pod.
store:
  # A postgres:// URL as {secret, key}. Several replicas need one.
  url: {}
  # Accepts a PostgreSQL standby that is not synchronous. A failover to it can lose payments.
  acceptAsyncStandby: false
  # SQLite on a volume, for replicaCount: 1. The claim stays after helm uninstall.
  volume:
    enabled: false
    # For each charge a second, plan 50 MB for a day of replay keys, and 3 GB for 90 days of payment history.
    size: 20Gi
    storageClassName: ""
    # A PersistentVolumeClaim of your own, in place of a new one.
    existingClaim: ""
  # The payment history is kept for 90 days. To change that:
  # historyDays: 400
  # When days and months turn, such as Europe/Lisbon. Without it, UTC.
  timeZone: ""
  # Caps on payments. Write amounts in quotes. Without a user, a limit is for all users together.
  limits: []
  #  - {currency: EUR, maxAmount: "10.00", perDay: "50.00", perMonth: "300.00"}
  #  - {user: shop, currency: EUR, perDay: "20.00"}

# Files for a mediation system: the stream of payments, and the scripts' event records.
edr:
  # A PersistentVolumeClaim of your own turns them on. With several pods it must be ReadWriteMany.
  existingClaim: ""
  # The attributes of each stream. Without any, there is the stream payments.
  streams: []
  #  - {key: payments, format: csv, from: "2027-01-01"}
  # Further EdrApp parameters, such as default_edr_max_file_secs.
  parameters: {}

replay:
  # Keys for scripts that declare none. The example's scripts declare theirs.
  operations: []
  #  - {name: ChargeAmount, replayKey: reference}
  ttlSeconds: 86400

admin:
  port: 8088
  # Each has a name, a role (viewer or settler), and a password as soap.users have.
  # To use the console, give operators or a password.
  operators: []
  #  - name: anna
  #    role: settler
  #    passwordHashFile: {secret: operators, key: anna}
  # One password for any name, as {secret, key}. Its holder may settle, and the name is recorded as unverified.
  password: {}
  tls:
    # A Secret with tls.crt and tls.key. Naming one turns HTTPS on, also for the probes and the metrics.
    existingSecret: ""
  # A new pod is ready only once every route has a link and no script is broken. To turn that off:
  # strictReadiness: false

logic:
  scriptTimeout: 10
  # Further LogicApp parameters, such as trace_level or max_concurrent.
  parameters: {}
  # Strings that scripts see as globals.
  globals: {}

# Each of these seven is a folder, given as files by name or as a ConfigMap of your own.
# With no scripts given, the example's scripts and library are used.
scripts:
  files: {}
  existingConfigMap: ""
libraries:
  files: {}
  existingConfigMap: ""
wsdl:
  files: {}
  existingConfigMap: ""
  # The file that has the <service>.
  main: ""
  # Further XSD files in this folder, for substitution groups and wildcards.
  schemas: []
dictionaries:
  files: {}
  existingConfigMap: ""
restScripts:
  files: {}
  existingConfigMap: ""
# Scripts for the requests that Diameter peers send, such as Re-Auth-Request.lua. They serve every route.
peerScripts:
  files: {}
  existingConfigMap: ""
  maxConcurrent: 256
# Scripts that tollbridge.timer runs.
timerScripts:
  files: {}
  existingConfigMap: ""
  maxConcurrent: 32

diameter:
  # Each pod's Origin-Host is <pod name>.<originRealm>.
  originRealm: example.net
  # The default route. Giving peers here or under routes turns the simulator off.
  peers: []
  #  - {host: ocs1.example.net, port: 3868, priority: 1}
  #  - {hosts: [192.0.2.1, 198.51.100.1], transport: sctp}
  # tcp or sctp, for listening and for peers that name none. Empty means tcp. With sctp, the nodes need the kernel module.
  transport: ""
  # Lets peers connect to each pod. This too turns the simulator off.
  listen:
    enabled: false
    port: 3868
    # Who may connect. * may stand for the first label of originHost. A peer may also have originRealm.
    # Without TLS, each needs addresses: a list, or "any".
    peers: []
    #  - {originHost: dra1.example.net, addresses: [192.0.2.0/24], priority: 1}
  # Result codes that do not prove that a debit or refund failed. Without this value, that is 5012.
  # unknownResultCodes: [5012, 4002]
  # If your OCS never debits and then fails:
  # unknownResultCodes: none
  # Says that your OCS may answer a balance check or a price enquiry with a grant, and takes nothing when it does.
  grantsWithoutDebit: false
  # auto, start_time or none. Empty means auto, which sends no Origin-State-Id.
  originStateId: ""
  # Further DiameterApp parameters, such as destination_realm, auth_application_id, max_in_flight or rate.
  parameters: {}
  avps: []
  #  - {name: Custom-1, code: 9001, vendor_id: 32473, type: Unsigned32, mandatory: true}
  # Names of files under dictionaries.
  dictionaries: []
  tls:
    enabled: false
    # A Secret with ca.crt, to trust in place of the public authorities.
    caSecret: ""
    # A Secret with tls.crt and tls.key, for a client certificate. A route that listens shows it too, and needs both Secrets.
    clientSecret: ""
  # Further routes by name. Each takes peers, transport, listen, unknownResultCodes, grantsWithoutDebit, originStateId,
  # parameters, avps, dictionaries and tls as above.
  routes: {}

# The HTTP servers that scripts may call, by route. The route "default" serves requests that name none.
restClients: {}
#  default:
#    host: shop.example.net
#    port: 443
#    path: /events
#    timeout: 5
#    idleTimeout: 1
#    tls: {enabled: true, caSecret: "", clientSecret: ""}
#    username: gateway
#    password: {secret: shop, key: password}
#    signingSecret: {secret: shop, key: signing}
#    headers:
#      - {name: X-Api-Key, valueFrom: {secret: shop, key: api-key}}
#      - {name: X-Tenant, value: north}
#    parameters: {}
# The same, for SOAP servers.
soapClients: {}

# A whole n2svcd.xml of your own, in place of the one that the values above make.
config:
  file: ""
  # A ConfigMap with the key n2svcd.xml.
  existingConfigMap: ""

extraEnv: []
extraVolumes: []
extraVolumeMounts: []

simulator:
  # It runs only if no peers are given.
  enabled: true
  # Opening balances in euros, by subscriber.
  accounts:
    "15555550142": "100.00"

# Before an install or an upgrade, a Job loads the new files, and stops it if the gateway would refuse one.
check:
  enabled: true

test:
  image: docker.io/curlimages/curl:8.11.1

# GOMEMLIMIT is set to nine tenths of the memory limit.
resources:
  requests:
    cpu: 500m
    memory: 512Mi
  limits:
    memory: 512Mi

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  seccompProfile:
    type: RuntimeDefault
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]

podAnnotations: {}
podLabels: {}
priorityClassName: ""
nodeSelector: {}
tolerations: []
affinity: {}
# Pods are spread over each of these where the cluster allows.
topologyKeys: [topology.kubernetes.io/zone, kubernetes.io/hostname]

service:
  type: ClusterIP
  port: 7077
  annotations: {}

# A Service for each pod with the ports of the routes that listen, for Diameter peers outside the cluster.
podServices:
  enabled: false
  type: LoadBalancer
  annotations: {}

disruptionBudget:
  enabled: true
  maxUnavailable: 1

# It needs store.url. The peers must admit the Origin-Host of every pod up to maxReplicas.
autoscaling:
  enabled: false
  minReplicas: 2
  maxReplicas: 6
  targetCPUUtilization: 70

ingress:
  enabled: false
  className: ""
  host: ""
  path: /
  # The paths that lead to the REST port.
  restPaths: []
  tlsSecret: ""
  annotations: {}

networkPolicy:
  enabled: false
  # Who may reach each port, as NetworkPolicy peers. soapFrom covers REST too. An empty list means the pods of this namespace.
  soapFrom: []
  adminFrom: []
  diameterFrom: []
  # Egress rules, which must cover your peers and your store. With none, egress is not limited; with any, DNS and this release's own pods are added.
  egress: []

serviceMonitor:
  enabled: false
  interval: 30s
  labels: {}
  # Needed with admin.tls, such as {serverName: gw.example.net, ca: {secret: {name: admin-tls, key: ca.crt}}}.
  tlsConfig: {}

prometheusRule:
  enabled: false
  labels: {}
  serverFaultRatio: 0.05
  latencySeconds: 1
  # Of wrong credentials, or of one user's calls over its limits.
  refusalsPerSecond: 1

dashboard:
  enabled: false
  labels:
    grafana_dashboard: "1"
