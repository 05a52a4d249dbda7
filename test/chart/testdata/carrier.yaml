# An OCS that connects to us over TCP, and an HSS that does so over SCTP and is dialled too.
replicaCount: 2
store: {url: {secret: store, key: url}}
soap: {anonymous: true}
diameter:
  listen:
    enabled: true
    peers:
      - {originHost: "*.example.net", addresses: [127.0.0.1, 192.0.2.0/24], priority: 0}
  routes:
    hss:
      transport: sctp
      peers:
        - {hosts: [192.0.2.1, 198.51.100.1]}
        - {host: hss2.example.net, transport: tcp, priority: 2}
      listen:
        enabled: true
        port: 3869
        peers: [{originHost: hss1.example.net, originRealm: core.example.net, addresses: any}]
podServices:
  enabled: true
networkPolicy:
  enabled: true
  diameterFrom: [{ipBlock: {cidr: 192.0.2.0/24}}]
