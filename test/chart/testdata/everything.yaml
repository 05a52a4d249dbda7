imagePullSecrets: [{name: registry}]
podAnnotations: {a: "1"}
podLabels: {b: "2"}
priorityClassName: high
nodeSelector: {pool: core}
tolerations: [{key: core, operator: Exists}]
affinity: {nodeAffinity: {}}
extraEnv: [{name: TZ, value: Europe/Paris}]
extraVolumes: [{name: records, emptyDir: {}}]
extraVolumeMounts: [{name: records, mountPath: /var/records}]
service: {type: LoadBalancer, port: 80, annotations: {c: "3"}}
disruptionBudget: {maxUnavailable: 25%}
store: {url: {secret: store, key: url}}
autoscaling: {enabled: true}
ingress: {enabled: true, className: nginx, host: pay.example.net, tlsSecret: pay}
networkPolicy:
  enabled: true
  soapFrom: [{ipBlock: {cidr: 192.0.2.0/24}}]
  egress: [{ports: [{port: 3868}]}]
serviceMonitor: {enabled: true, labels: {release: prometheus}}
prometheusRule: {enabled: true, labels: {release: prometheus}}
dashboard: {enabled: true}
