#!/bin/sh
# Installed as /usr/local/bin/sunrig: the command, pointed at the services' rig.
set -eu

export SUNRIG_RIG="${SUNRIG_RIG:-/etc/sunrig/rig.toml}"

# A simulation, or another store, must not mix with the services' store and shared state.
case " $* " in
*" --data"[\ =]"/var/lib/sunrig "* | *" --data"[\ =]"/var/lib/sunrig/ "*) ;;
*" --data"[\ =]*) SUNRIG_DATA=sunrig-data ;;
*" --sim "* | *" --sim-socket"[\ =]*) SUNRIG_DATA="${SUNRIG_DATA:-sunrig-data}" ;;
esac
export SUNRIG_DATA="${SUNRIG_DATA:-/var/lib/sunrig}"
if [ "$SUNRIG_DATA" = /var/lib/sunrig ]; then
    export SUNRIG_RUNTIME="${SUNRIG_RUNTIME:-/run/sunrig}"
fi

# Parsed, not sourced: the file has systemd's syntax, in which a $ in a password is literal.
if [ -r /etc/sunrig/secrets.env ]; then
    while read -r line || [ -n "$line" ]; do
        case $line in SUNRIG_*_URL=* | SUNRIG_*_PASSWORD=* | SUNRIG_*_TOKEN=*) ;; *) continue ;; esac
        secret=${line#*=}
        case $secret in \'*\' | \"*\") secret=${secret#?} && secret=${secret%?} ;; esac
        export "${line%%=*}=$secret"
    done </etc/sunrig/secrets.env
fi

# Root may open anything, so run these two as the daemons' user. Group video adds vcgencmd.
if { [ "${1:-}" = doctor ] || [ "${1:-}" = probe ]; } && [ "$(id -u)" = 0 ]; then
    cd /
    exec setpriv --reuid=sunrig --regid=sunrig --groups="$(id -G sunrig | tr ' ' ,),video" \
        /opt/sunrig/bin/sunrig "$@"
fi
exec /opt/sunrig/bin/sunrig "$@"
