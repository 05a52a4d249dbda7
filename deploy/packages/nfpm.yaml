# The paths start at the tree that the script "build" lays out.
name: tollbridge
arch: ${ARCH}
version: ${VERSION}
section: net
maintainer: The Tollbridge project
license: Apache-2.0
description: A gateway from SOAP to Diameter, scripted in Lua
recommends: [logrotate, ca-certificates]
contents:
  - {src: usr/bin/tollbridge, dst: /usr/bin/tollbridge}
  - {src: usr/lib/systemd/system/tollbridge.service, dst: /usr/lib/systemd/system/tollbridge.service}
  - {src: usr/share/doc/tollbridge, dst: /usr/share/doc/tollbridge, type: tree}
  - {src: usr/share/tollbridge/alerts.yaml, dst: /usr/share/tollbridge/alerts.yaml}
  - {dst: /etc/n2svcd, type: dir}
  - {dst: /etc/n2svcd/scripts, type: dir}
  - {dst: /etc/n2svcd/rest, type: dir}
  - {dst: /etc/n2svcd/lib, type: dir}
  - {src: etc/n2svcd/n2svcd.xml, dst: /etc/n2svcd/n2svcd.xml, type: config|noreplace}
  - {src: etc/n2svcd/environment, dst: /etc/n2svcd/environment, type: config|noreplace}
  - {src: etc/logrotate.d/tollbridge, dst: /etc/logrotate.d/tollbridge, type: config|noreplace}
  - {src: etc/n2svcd/scripts/*.lua, dst: /usr/share/tollbridge/starter/scripts/}
  - {src: etc/n2svcd/lib/*.lua, dst: /usr/share/tollbridge/starter/lib/}
scripts:
  postinstall: scripts/postinstall
  preremove: scripts/preremove
  postremove: scripts/postremove
overrides:
  deb:
    depends: [passwd]
  rpm:
    depends: [/usr/sbin/useradd]
