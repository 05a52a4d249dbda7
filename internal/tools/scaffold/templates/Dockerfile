# This project, added to the gateway's image. The build fails if "check" finds a mistake.
ARG GATEWAY_IMAGE=tollbridge

FROM ${GATEWAY_IMAGE}
COPY --chown=65532:65532 . /etc/n2svcd
ENV SOAP_HOST=0.0.0.0 ADMIN_HOST=0.0.0.0 STATE_DIRECTORY=/var/lib/tollbridge
RUN ["/tollbridge", "check", "--config", "/etc/n2svcd/n2svcd.xml"]
