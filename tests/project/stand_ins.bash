# The tests make no user, install no package and have no systemd.
# The stand-in for systemctl runs the commands that the units name.
set -euo pipefail
apt-get() { :; }
useradd() { :; }
install() {
    local given=()
    while (($#)); do case $1 in -o | -g) shift 2 ;; *) given+=("$1"); shift ;; esac; done
    command install "${given[@]}"
}
runuser() {
    if [ "$2" = postgres ]; then PGUSER=xpass "${@:4}"; else HOME=/var/lib/xpass "${@:4}"; fi
}
of_unit() {
    sed -z 's/\\\n//g' "/etc/systemd/system/$1" | sed -n "s/^ExecStart=//p" | sed "s/%i/${2-}/; s/%%/%/g; s/\\$\\$/$/g"
}
daemon() { "${@:2}" < /dev/null &>> "$RUN/$1.log" & echo $! > "$RUN/$1.pid"; }
systemctl() {
    for unit in "${@:2}"; do
        case $1:$unit in
            stop:*) kill "$(cat "$RUN/$unit.pid")"; wait "$(cat "$RUN/$unit.pid")" ;;
            *:xpass@*) daemon "$unit" env HOME=/var/lib/xpass $(of_unit xpass@.service "${unit#*@}") ;;
            start:*.service) HOME=/var/lib/xpass sh -c "$(of_unit "$unit")" ;;
            *:nginx) daemon nginx "$PROXY_PROGRAM" -p "$RUN" -c nginx.conf -e stderr ;;
            *:prometheus) daemon prometheus prometheus --config.file=/etc/prometheus/prometheus.yml \
                --storage.tsdb.path="$RUN/data" --web.listen-address="$PROMETHEUS" ;;
            enable:--now) ;;
            *) test -f "/etc/systemd/system/$unit" ;;
        esac
    done
}
