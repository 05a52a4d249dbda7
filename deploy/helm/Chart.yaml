apiVersion: v2
name: tollbridge
description: A gateway from SOAP to Diameter, scripted in Lua
type: application
version: 0.4.0
appVersion: 0.4.0
kubeVersion: ">=1.27.0-0"
