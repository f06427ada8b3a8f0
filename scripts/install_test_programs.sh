#!/bin/sh
# Installs the programs that the tests check the product against, where they are missing.
set -eu

missing=""
need() { # need PACKAGE TEST...
    package=$1
    shift
    "$@" >/dev/null 2>&1 || missing="$missing $package"
}
has_postgres() { command -v initdb || ls /usr/lib/postgresql/*/bin/initdb; }
has_pgbouncer() { command -v pgbouncer || test -x /usr/sbin/pgbouncer; }
has_nginx() { command -v nginx || test -x /usr/sbin/nginx; }

need xmlsec1 command -v xmlsec1
need default-jdk-headless command -v javac
need libbcprov-java test -f "${BCPROV_JAR:-/usr/share/java/bcprov.jar}"
need libjsr305-java test -f /usr/share/java/jsr305.jar
need libgeronimo-annotation-1.3-spec-java test -f /usr/share/java/geronimo-annotation-1.3-spec.jar
need softhsm2 command -v softhsm2-util
need p11-kit command -v p11-kit
need gcc command -v cc
need libc6-dev test -f /usr/include/stdio.h
need openssl command -v openssl
need chromium command -v chromium
need nodejs command -v node
need npm command -v npm
need postgresql has_postgres
need pgbouncer has_pgbouncer
need nginx has_nginx
need curl command -v curl
need "prometheus prometheus-node-exporter-" command -v prometheus
need systemd command -v systemd-analyze
[ -n "$missing" ] || exit 0

if ! command -v apt-get >/dev/null; then
    echo "The tests need these programs (Debian's names):$missing" >&2
    exit 1
fi
sudo=""
[ "$(id -u)" = 0 ] || sudo=sudo
$sudo apt-get update -qq
# shellcheck disable=SC2086
$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $missing
