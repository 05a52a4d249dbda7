# This project, added to the gateway's image. The build fails if "check" finds a mistake.
ARG GATEWAY_IMAGE=tollbridge

FROM ${GATEWAY_IMAGE}
COPY --chown=65532:65532 . /etc/n2svcd
RUN ["/tollbridge", "check", "--config", "/etc/n2svcd/n2svcd.xml"]
# These come after the check, so that a project with no users can be built. It starts only with SOAP_ANONYMOUS=yes.
ENV SOAP_HOST=0.0.0.0 ADMIN_HOST=0.0.0.0 STATE_DIRECTORY=/var/lib/tollbridge
