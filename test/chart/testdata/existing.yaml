store: {url: {secret: store, key: url}}
config: {existingConfigMap: own-config}
scripts: {existingConfigMap: own-scripts}
libraries: {existingConfigMap: own-libraries}
wsdl: {existingConfigMap: own-wsdl, main: service.wsdl}
dictionaries: {existingConfigMap: own-dictionaries}
topologyKeys: []
disruptionBudget: {enabled: false}
